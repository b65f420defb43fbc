import { toWords } from "./format.js";

const GOOD = ["ACTIVE", "PAID", "IN_SYNC"];
const BAD = ["PAST_DUE", "UNPAID", "UNCOLLECTIBLE", "FAILED", "DELINQUENT", "DELETED"];

export function Badge({ status }) {
  const tone = GOOD.includes(status) ? "good" : BAD.includes(status) ? "bad" : "";
  return <span className={`badge ${tone}`}>{toWords(status)}</span>;
}
