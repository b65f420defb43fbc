import { gql } from "@apollo/client";

// The fragments are out of alphabetical order, so the manifest's text is not the client's.
export const Me = gql`
  query Me { viewer { ...Name ...City } }
  fragment Name on Customer { name }
  fragment City on Customer { address { city } }
`;
