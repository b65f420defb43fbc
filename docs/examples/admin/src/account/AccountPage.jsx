import { graphql, useLazyLoadQuery } from "react-relay";
import { useRefresh } from "../shared/useRefresh.js";
import { Billing } from "./Billing.jsx";
import { Newsletter } from "./Newsletter.jsx";
import { Profile } from "./Profile.jsx";

const Account = graphql`
  query AccountPageQuery {
    viewer { ...Profile_customer ...Newsletter_customer ...Billing_customer }
  }
`;

export function AccountPage() {
  const { viewer } = useLazyLoadQuery(Account, {});
  const refresh = useRefresh(Account, {});
  return (
    <>
      <Profile customer={viewer} refresh={refresh} />
      <Newsletter customer={viewer} />
      <Billing customer={viewer} />
    </>
  );
}
