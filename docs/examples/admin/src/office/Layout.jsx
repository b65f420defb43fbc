import { useDeferredValue } from "react";
import { Boundary } from "../shared/Boundary.jsx";
import { CustomerPage } from "./customer/CustomerPage.jsx";
import { ListPage } from "./list/ListPage.jsx";
import { LiveUpdates } from "./LiveUpdates.jsx";
import { MergePage } from "./MergePage.jsx";
import { useRoute } from "./routes.js";
import { SearchBox } from "./SearchBox.jsx";
import { SearchPage } from "./SearchPage.jsx";

export function Layout({ eventCursor, onSignOut }) {
  const route = useRoute();
  // Deferred, so that the old results stay until the new ones arrive.
  const search = useDeferredValue(route.search);

  return (
    <>
      <header>
        <a href="#" className="brand">
          Back office
        </a>
        <SearchBox search={route.search} />
        <LiveUpdates after={eventCursor} />
        <button onClick={onSignOut}>Sign out</button>
      </header>
      <main>
        <Boundary resetOn={route}>
          {route.search ? (
            <SearchPage text={search ?? route.search} />
          ) : route.merge && route.into ? (
            <MergePage key={route.merge + route.into} id={route.merge} into={route.into} />
          ) : route.customer ? (
            <CustomerPage key={route.customer} id={route.customer} />
          ) : (
            <ListPage route={route} />
          )}
        </Boundary>
      </main>
    </>
  );
}
