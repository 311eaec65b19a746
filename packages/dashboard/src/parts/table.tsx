import { type ComponentChildren, Fragment, type JSX } from "preact";
import { describeEmpty } from "#core/unknowns/verdict";
import type { Page } from "../api.ts";
import type { Loading, Paging } from "../loading.ts";
import { Empty, Loaded, Pager, Warnings } from "./frames.tsx";

/** Maps each column's heading to the function that renders its cell. */
export type Columns<Row> = Record<string, (row: Row) => ComponentChildren>;

interface TableProps<Row> {
  rows: Row[];
  columns: Columns<Row>;
  /** Renders what goes under a row, across all the columns, if anything does. */
  below?(row: Row): ComponentChildren;
}

/** On a phone, the style sheet turns each row into a block, and shows `data-label` as each cell's heading. */
export function Table<Row>({ rows, columns, below }: TableProps<Row>): JSX.Element {
  const entries = Object.entries(columns);
  return (
    <table>
      <thead>
        <tr>
          {entries.map(([label]) => (
            <th key={label} scope="col">
              {label}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => {
          const extra = below?.(row);
          return (
            <Fragment key={index}>
              <tr>
                {entries.map(([label, cell]) => (
                  <td key={label} data-label={label}>
                    <div>{cell(row)}</div>
                  </td>
                ))}
              </tr>
              {extra && (
                <tr class="below">
                  <td colSpan={entries.length}>{extra}</td>
                </tr>
              )}
            </Fragment>
          );
        })}
      </tbody>
    </table>
  );
}

interface ListingProps<Row> {
  of: Loading<Page<Row>> & Paging;
  label: string;
  columns: Columns<Row>;
  /** What to say of an empty list, if that is an all-clear. */
  empty: string;
}

export function PagedTable<Row>({ of, label, columns, empty }: ListingProps<Row>): JSX.Element {
  const describe = (page: Page<Row>): string => {
    if (page.nextCursor) return "Nothing so far. Next searches further.";
    // A later page says nothing about the earlier ones.
    return of.previous ? "There is nothing after the previous page." : describeEmpty(empty, page);
  };
  return (
    <>
      <Loaded of={of}>
        {(page) => (
          <>
            <Warnings warnings={page.warnings} />
            {page.items.length > 0 ? (
              <Table rows={page.items} columns={columns} />
            ) : (
              <Empty>{describe(page)}</Empty>
            )}
          </>
        )}
      </Loaded>
      <Pager of={of} label={label} />
    </>
  );
}
