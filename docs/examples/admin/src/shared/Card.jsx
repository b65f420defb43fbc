import { useId } from "react";

export function Card({ title, action, children }) {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <div className="row">
        <h2 id={id}>{title}</h2>
        {action}
      </div>
      {children}
    </section>
  );
}

/** Labelled values. Those that are empty are left out. */
export function Facts({ facts }) {
  return (
    <dl>
      {Object.entries(facts)
        .filter(([, value]) => value)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
