export function Errors({ id, errors }) {
  if (!errors.length) return null;
  return (
    <p id={id} role="alert">
      {[...new Set(errors.map(({ message }) => message))].join(" ")}
    </p>
  );
}
