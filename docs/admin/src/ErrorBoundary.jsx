import { Component } from "react";

/** Shows why a query failed, such as a mistake in a search, until `resetOn` changes. */
export class ErrorBoundary extends Component {
  state = {};

  static getDerivedStateFromError(error) {
    return { error };
  }

  static getDerivedStateFromProps({ resetOn }, state) {
    return resetOn === state.resetOn ? null : { resetOn, error: null };
  }

  render() {
    const { error } = this.state;
    return error ? (
      <p role="alert" className="note">
        {error.message}
      </p>
    ) : (
      this.props.children
    );
  }
}
