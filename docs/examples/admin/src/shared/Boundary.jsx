import { Component, Suspense } from "react";

/**
 * Stands in for children that are loading, or shows why they failed until `resetOn` changes.
 * With `isQuiet` it shows nothing in either case.
 */
export class Boundary extends Component {
  state = {};

  static getDerivedStateFromError(error) {
    return { error };
  }

  static getDerivedStateFromProps({ resetOn }, state) {
    return resetOn === state.resetOn ? null : { resetOn, error: null };
  }

  render() {
    const { error } = this.state;
    const { isQuiet, children } = this.props;
    if (isQuiet) return error ? null : <Suspense>{children}</Suspense>;
    if (!error) return <Suspense fallback={<p className="note">Loading…</p>}>{children}</Suspense>;
    return (
      <p role="alert" className="note">
        {error.message}
      </p>
    );
  }
}
