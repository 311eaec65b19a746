import type { Row } from "#core/report/rows";

/** A row, if there is one at this step, and the place from which it can be read again. */
export interface Placed<Place> {
  place: Place;
  row?: Row | undefined;
}
