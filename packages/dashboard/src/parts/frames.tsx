// The components around a view's content: headings, cards, pagers, and loading, empty and error states.
import { type ComponentChildren, Fragment, type JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { foldWarnings } from "#core/queries/fold-warnings";
import { withLocalTimes } from "../labels.ts";
import type { Loading, Paging } from "../loading.ts";
import { Text } from "./marks.tsx";

export function Heading({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · aclwatch`;
  }, [title]);
  // Focus a new view's heading, so that screen readers announce it and the keyboard starts from there.
  useEffect(() => heading.current?.focus({ preventScroll: true }), []);
  return (
    <div class="heading">
      <h1 ref={heading} tabIndex={-1}>
        <Text>{title}</Text>
      </h1>
      {children}
    </div>
  );
}

export function Card({
  title,
  aside,
  children,
}: {
  title?: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="card">
      {title && (
        <div class="card-title">
          <h2>{title}</h2>
          {aside}
        </div>
      )}
      {children}
    </section>
  );
}

export function Problem({ children }: { children: ComponentChildren }): JSX.Element | null {
  return children ? (
    <p class="notice problem" role="alert">
      {children}
    </p>
  ) : null;
}

export function Empty({ children }: { children: ComponentChildren }): JSX.Element {
  return <p class="empty">{children}</p>;
}

export function Warnings({ warnings = [] }: { warnings: string[] | undefined }): JSX.Element | null {
  const line = (warning: string): JSX.Element => (
    <p key={warning}>
      <Text>{withLocalTimes(warning).replaceAll("`", "")}</Text>
    </p>
  );
  if (warnings.length === 0) return null;
  return (
    <div class="notice">
      {foldWarnings(warnings).map(({ more, text }) => (
        <Fragment key={text}>
          {line(text)}
          {more.length > 0 && (
            <details>
              <summary>{more.length} more like it</summary>
              {more.map(line)}
            </details>
          )}
        </Fragment>
      ))}
    </div>
  );
}

export function Loaded<T>({
  of,
  children,
}: {
  of: Loading<T>;
  children(data: T): ComponentChildren;
}): JSX.Element {
  const { data, error, reload } = of;
  const mayPass = error && (error.status === 0 || error.status >= 500);
  return (
    <>
      {error && (
        <Problem>
          <Text>{error.message}</Text> {data && "What follows may be out of date. "}
          {mayPass && (
            <button type="button" onClick={reload}>
              Try again
            </button>
          )}
        </Problem>
      )}
      {data
        ? children(data)
        : !error && (
            <p class="empty" role="status">
              Loading…
            </p>
          )}
    </>
  );
}

export function Pager({
  of: { number, previous, next },
  label,
}: {
  of: Paging;
  label: string;
}): JSX.Element | null {
  if (!previous && !next) return null;
  return (
    <nav class="pager" aria-label={`Pages of ${label}`}>
      <button type="button" disabled={!previous} onClick={previous}>
        Previous
      </button>
      <span>Page {number}</span>
      <button type="button" disabled={!next} onClick={next}>
        Next
      </button>
    </nav>
  );
}
