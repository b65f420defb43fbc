import { useMemo, useState } from "react";
import { graphql, useSubscription } from "react-relay";
import { Badge } from "../../shared/Badge.jsx";
import { nameOf } from "../../shared/format.js";
import { useRefresh } from "../../shared/useRefresh.js";
import { Title } from "../Title.jsx";
import { Addresses } from "./Addresses.jsx";
import { Billing } from "./Billing.jsx";
import { DeleteButton, DeletedNotice } from "./Deletion.jsx";
import { Details } from "./Details.jsx";
import { Duplicates } from "./Duplicates.jsx";
import { History } from "./History.jsx";
import { StripeState } from "./StripeState.jsx";
import { Tags } from "./Tags.jsx";
import { useFreshQuery } from "../useFreshQuery.js";

const Page = graphql`
  query CustomerPageQuery($id: ID!) {
    events(first: 1) { pageInfo { startCursor } }
    customer(id: $id, includeDeleted: true) {
      id name email deleted delinquent
      ...Addresses_customer ...Billing_customer ...Deletion_customer ...Details_customer
      ...Duplicates_customer ...History_customer ...StripeState_customer ...Tags_customer
    }
  }
`;

const Changes = graphql`
  subscription CustomerPageSubscription($id: ID!, $after: String) {
    events(customerId: $id, after: $after) { cursor }
  }
`;

// A merge hands the customer's events to the survivor, so only this one reports it.
const OwnChanges = graphql`
  subscription CustomerPageOwnSubscription($id: ID!) {
    customerChanged(id: $id) { id }
  }
`;

export function CustomerPage({ id }) {
  const { customer, events } = useFreshQuery(Page, { id });
  const refresh = useRefresh(Page, { id });
  if (!customer) return <Title>No such customer</Title>;
  const props = { customer, refresh, isReadOnly: customer.deleted };

  return (
    <>
      <RefreshOnChange id={customer.id} after={events.pageInfo.startCursor} refresh={refresh} />
      <div className="row">
        <div>
          <Title>{nameOf(customer)}</Title>
          <code>{customer.id}</code> {customer.delinquent && <Badge status="DELINQUENT" />}
        </div>
        {!customer.deleted && <DeleteButton {...props} />}
      </div>
      {customer.deleted && <DeletedNotice {...props} />}
      <div className="columns">
        <div>
          <Details {...props} />
          <Billing {...props} />
          <History {...props} />
        </div>
        <div>
          {!customer.deleted && <Duplicates {...props} />}
          <Tags {...props} />
          <Addresses {...props} />
          <StripeState {...props} />
        </div>
      </div>
    </>
  );
}

/** Reads the page again when the customer, or anything that it owns, changes. */
function RefreshOnChange({ id, after, refresh }) {
  const [start] = useState(after);
  const [changes, ownChanges] = useMemo(() => {
    let timer; // one write can store many events
    const onNext = () => {
      clearTimeout(timer);
      timer = setTimeout(refresh, 100);
    };
    const handlers = { onNext, onError: console.error };
    return [
      { subscription: Changes, variables: { id, after: start }, ...handlers },
      { subscription: OwnChanges, variables: { id }, ...handlers },
    ];
  }, [id, start, refresh]);
  useSubscription(changes);
  useSubscription(ownChanges);
  return null;
}
