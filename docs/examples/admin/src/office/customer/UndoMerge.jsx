import { graphql } from "react-relay";
import { Errors } from "../../shared/Errors.jsx";
import { useAction } from "../../shared/useAction.js";

const Unmerge = graphql`
  mutation UndoMergeMutation($id: ID!) {
    customerUnmerge(id: $id) { userErrors { message } }
  }
`;

/** `id` is that of the customer that was merged away. */
export function UndoMerge({ id, refresh }) {
  const [unmerge, errors] = useAction(Unmerge);
  return (
    <>
      <button onClick={async () => (await unmerge({ id })) && refresh()}>Undo merge</button>
      <Errors errors={errors} />
    </>
  );
}
