graphql`
  query operationsQuery { viewer { ...operations_customer } }
`;
graphql`
  fragment operations_customer on Customer { name }
`;
