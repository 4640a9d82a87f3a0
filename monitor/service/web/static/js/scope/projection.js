// Positions to pixels. A "place" is Web Mercator, with the world one unit wide.
// The sphere is good enough for drawing; every distance between aircraft comes from the monitor.

const RADIANS = Math.PI / 180;
const EARTH_RADIUS_NM = 3440.07;
const MAX_LATITUDE = 85.05;

/** The equivalent of `value` that lies within half a period of zero. */
export const wrapped = (value, period) => value - period * Math.round(value / period);

export function mercator({ latitude, longitude }) {
  const clamped = Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, latitude));
  return { x: longitude / 360, y: -Math.atanh(Math.sin(clamped * RADIANS)) / (2 * Math.PI) };
}

export function destination({ latitude, longitude }, bearingDeg, distanceNm) {
  const [from, bearing, arc] = [
    latitude * RADIANS,
    bearingDeg * RADIANS,
    distanceNm / EARTH_RADIUS_NM,
  ];
  const sine = Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(bearing);
  const turn = Math.atan2(
    Math.sin(bearing) * Math.sin(arc) * Math.cos(from),
    Math.cos(arc) - Math.sin(from) * sine,
  );
  return { latitude: Math.asin(sine) / RADIANS, longitude: longitude + turn / RADIANS };
}

export function distanceNm(from, to) {
  const haversine = (degrees) => Math.sin((degrees * RADIANS) / 2) ** 2;
  const cosines = Math.cos(from.latitude * RADIANS) * Math.cos(to.latitude * RADIANS);
  const sum =
    haversine(to.latitude - from.latitude) + cosines * haversine(to.longitude - from.longitude);
  return 2 * EARTH_RADIUS_NM * Math.asin(Math.sqrt(sum));
}

/** South-west and north-east corners; longitudes run past 180° where that makes the box smaller. */
export function boundsOf(positions, outlierShare = 0) {
  const sum = (of) =>
    positions.reduce((total, { longitude }) => total + of(longitude * RADIANS), 0);
  const middle = Math.atan2(sum(Math.sin), sum(Math.cos)) / RADIANS;
  const skipped = Math.floor(positions.length * outlierShare);
  const range = (values) => [values.sort((a, b) => a - b)[skipped], values.at(-1 - skipped)];
  const [south, north] = range(positions.map(({ latitude }) => latitude));
  const [west, east] = range(
    positions.map(({ longitude }) => middle + wrapped(longitude - middle, 360)),
  );
  return [
    [south, west],
    [north, east],
  ];
}

/** The map as it stands in one frame. */
export class View {
  constructor(map) {
    const { lat, lng } = map.containerPointToLatLng(map.getSize().divideBy(2));
    ({ x: this.width, y: this.height } = map.getSize());
    this.centre = mercator({ latitude: lat, longitude: lng });
    this.worldPx = 256 * 2 ** map.getZoom();
    this.pxPerNm = this.worldPx / (2 * Math.PI * EARTH_RADIUS_NM * Math.cos(lat * RADIANS));
  }

  /** The pixel of a place, on the copy of the world that is nearest to the centre. */
  pixel(place) {
    const middle = { x: this.width / 2, y: this.height / 2 };
    return this.pixelNear(place, this.centre, middle);
  }

  /** The same, on the copy nearest to another place, so that no line crosses the whole map. */
  pixelNear(place, anchor, anchorPixel) {
    return {
      x: anchorPixel.x + wrapped(place.x - anchor.x, 1) * this.worldPx,
      y: anchorPixel.y + (place.y - anchor.y) * this.worldPx,
    };
  }

  contains({ x, y }, marginPx = 0) {
    return (
      x > -marginPx && y > -marginPx && x < this.width + marginPx && y < this.height + marginPx
    );
  }
}
