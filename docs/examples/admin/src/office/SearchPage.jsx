import { graphql } from "react-relay";
import { Matches } from "./Matches.jsx";
import { Title } from "./Title.jsx";
import { useFreshQuery } from "./useFreshQuery.js";

const Search = graphql`
  query SearchPageQuery($text: String!) {
    customerSearch(text: $text, first: 20) { ...Matches_matches }
  }
`;

export function SearchPage({ text }) {
  const { customerSearch } = useFreshQuery(Search, { text });
  return (
    <>
      <Title>Search results</Title>
      <div className="card">
        <p role="status" className="muted">
          {customerSearch.length ? `The best matches for “${text}”` : `Nobody matches “${text}”.`}
        </p>
        <Matches matches={customerSearch} />
      </div>
    </>
  );
}
