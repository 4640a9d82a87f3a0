// The plan view: the tracks from above, north up, at one scale in both directions.

import { clock, roundStep, shortNameOf } from "../format.js";
import { TRACK_TONES, rowAt } from "./case.js";
import { Figure, circle, path, tag, text } from "./figure.js";

const MARGIN_PX = 30;
const MIN_SPAN_NM = 1;
const TICK_S = 30;
const LETTER_PX = 7;

export function drawPlan(shown) {
  const figure = new Figure("#plan");
  if (!shown.hasTracks) return figure.showNothing("No track was recorded");
  const flights = shown.tracks.map((track, index) => flightOf(track, index, shown)).filter(Boolean);
  const radiusNm = flights.length === 2 ? shown.raised.required_horizontal_nm : null;
  const [east, north] = flights[0].here;
  const corners = radiusNm
    ? [-1, 1].map((side) => [east + side * radiusNm, north + side * radiusNm])
    : [];
  const extent = flights.flatMap(({ flown, ahead }) => (ahead ? [...flown, ahead] : flown));
  const { pixel, pxPerNm } = frameOf([...extent, ...corners], figure);
  const positions = flights.map(({ here }) => pixel(here));
  const marks = [
    radiusNm && circle(positions[0], radiusNm * pxPerNm, "shade", "first"),
    positions.length === 2 && path(positions, "rule"),
    flights.map((flight) => trackMarks(flight, pixel)),
    flights.map((flight, index) =>
      nameMark(flight, positions[index], positions[1 - index], figure),
    ),
    legendMarks(figure, pxPerNm, radiusNm),
  ];
  return figure.show(marks, [clock(shown.cursorS), "muted"]);
}

/** Points are [east, north] in NM. */
function flightOf(track, index, { aircraft, cursorS, endS, closestAheadS }) {
  const [now, last] = [rowAt(track, cursorS), rowAt(track, endS)];
  if (!now) return null;
  const flown = track.east_nm.map((east, row) => [east, track.north_nm[row]]);
  const aheadNm = (last.ground_speed_kt * (closestAheadS - last.time_s)) / 3600;
  const bearing = (last.track_deg * Math.PI) / 180;
  return {
    name: shortNameOf(aircraft[index]),
    tone: TRACK_TONES[index],
    flown,
    ticks: flown.filter((_, row) => track.time_s[row] % TICK_S === 0),
    here: [now.east_nm, now.north_nm],
    trackDeg: now.track_deg,
    ahead: closestAheadS && [
      last.east_nm + aheadNm * Math.sin(bearing),
      last.north_nm + aheadNm * Math.cos(bearing),
    ],
  };
}

function frameOf(points, { width, height }) {
  const [easts, norths] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const span = (values) => Math.max(MIN_SPAN_NM, Math.max(...values) - Math.min(...values));
  const middle = (values) => (Math.max(...values) + Math.min(...values)) / 2;
  const room = (sidePx) => Math.max(1, sidePx - 2 * MARGIN_PX);
  const pxPerNm = Math.min(room(width) / span(easts), room(height) / span(norths));
  const [east0, north0] = [middle(easts), middle(norths)];
  const pixel = ([east, north]) => [
    width / 2 + (east - east0) * pxPerNm,
    height / 2 - 6 - (north - north0) * pxPerNm,
  ];
  return { pixel, pxPerNm };
}

function trackMarks({ flown, ticks, here, ahead, trackDeg, tone }, pixel) {
  const arrow = path(
    [
      [0, -8],
      [5.5, 6],
      [0, 3],
      [-5.5, 6],
    ],
    "dot",
    tone,
  );
  arrow.setAttribute("transform", `translate(${pixel(here)}) rotate(${trackDeg})`);
  return [
    path(flown.map(pixel), "series", tone),
    ticks.map((point) => circle(pixel(point), 2.2, "dot", tone)),
    ahead && [
      path([flown.at(-1), ahead].map(pixel), "dashed", tone),
      circle(pixel(ahead), 3, "series", tone),
    ],
    arrow,
  ];
}

/** Beside the track, on the side away from the other aircraft. */
function nameMark({ name, tone, trackDeg }, [x, y], other = [x, y], { width }) {
  const bearing = (trackDeg * Math.PI) / 180;
  const [rightX, rightY] = [Math.cos(bearing), Math.sin(bearing)];
  const side = (other[0] - x) * rightX + (other[1] - y) * rightY > 0 ? -1 : 1;
  const halfWidth = (name.length * LETTER_PX) / 2;
  const middleX = x + side * rightX * (halfWidth + 14);
  const inside = Math.max(halfWidth, Math.min(width - halfWidth, middleX));
  return tag(name, [inside, y + side * rightY * 22 + 4], tone, "middle");
}

function legendMarks({ width, height }, pxPerNm, radiusNm) {
  const lengthNm = roundStep(24 / pxPerNm);
  const [base, right] = [height - 12, 14 + lengthNm * pxPerNm];
  const key = [radiusNm && `radius ${radiusNm} NM`, `dots ${TICK_S} s`].filter(Boolean).join(", ");
  return [
    path(
      [
        [14, base - 5],
        [14, base],
        [right, base],
        [right, base - 5],
      ],
      "rule",
    ),
    text(`${lengthNm} NM`, [right + 6, base + 1]),
    text(key, [width - 14, base + 1], { "text-anchor": "end" }),
    text("↑N", [14, 16]),
  ];
}
