// The path that each link takes on the diagram, and the places that symbols and names may have.

const STUB = 13;

/** Boxes by centre and size. The first to claim a place has it. */
class Places {
  taken = [];

  /** A box may end with its owner, for whom it is free. */
  isFree(x, y, width, height, asker = null) {
    const overlaps = (a, b, w, h) => Math.abs(a - x) < (w + width) / 2 && Math.abs(b - y) < (h + height) / 2;
    return !this.taken.some((box) => box[4] !== asker && overlaps(...box));
  }

  take(...box) {
    this.taken.push(box);
  }
}

// A route has its SVG path `d`, the point `at` any share of its length, the `spots` where its
// switch may go (best first), and the `boxes` that it covers.

const dotsAlong = (at, count) => Array.from({ length: count + 1 }, (_, step) => [...at(step / count), 2, 2]);

function straightRoute([x0, y0], [x1, y1]) {
  const at = (t) => [x0 + t * (x1 - x0), y0 + t * (y1 - y0)];
  const dots = Math.min(1 + Math.round(Math.hypot(x1 - x0, y1 - y0) / 9), 60);
  return { d: `M${x0} ${y0}L${x1} ${y1}`, at, spots: () => [at(0.5)], boxes: () => dotsAlong(at, dots) };
}

/** Down from the supplying bus, and then across. */
function elbowRoute([x0, y0], [x1, y1]) {
  return {
    ...straightRoute([x0, y1], [x1, y1]),
    d: `M${x0} ${y0}V${y1}H${x1}`,
    boxes: () => [[x0, (y0 + y1) / 2, 2, y1 - y0], [(x0 + x1) / 2, y1, x1 - x0, 2]],
  };
}

function bowedRoute([x0, y0], [x1, y1], bow) {
  const [cx, cy] = [(x0 + x1) / 2 + bow * (y1 - y0), (y0 + y1) / 2 - bow * (x1 - x0)];
  const along = (t, a, c, b) => (1 - t) ** 2 * a + 2 * t * (1 - t) * c + t ** 2 * b;
  const at = (t) => [along(t, x0, cx, x1), along(t, y0, cy, y1)];
  const spots = () => [0.5, 0.43, 0.57, 0.36, 0.64, 0.28, 0.72, 0.2, 0.8].map(at);
  return { d: `M${x0} ${y0}Q${cx} ${cy} ${x1} ${y1}`, at, spots, boxes: () => dotsAlong(at, 30), isBowed: true };
}

/** The bow that stays farthest from the buses and inside the drawing, so that it seems to join no others. */
function tieRoute(from, to, buses, isInside) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
  const routes = [16, -16, 32, -32, 50, -50, 76, -76].map((pixels) => bowedRoute(from, to, pixels / length));
  const others = buses.filter((bus) => bus !== from && bus !== to);
  const clearance = ({ boxes }) =>
    Math.min(14, ...boxes().map(([x, y]) => (isInside([x, y]) ? Math.min(...others.map(([a, b]) => Math.hypot(a - x, b - y))) : 0)));
  const clearances = routes.map(clearance);
  return routes[clearances.indexOf(Math.max(...clearances))];
}

/** A tie as a named stub at each end, as on a utility's drawings, so that it crosses nothing. */
function stubsRoute(ends, stubsAt) {
  const stubs = ends.map((point) => {
    const earlier = stubsAt.get(point) ?? 0;
    stubsAt.set(point, earlier + 1);
    const [dx, dy] = [[1, 1], [-1, 1], [1, -1], [-1, -1]][earlier % 4];
    return straightRoute(point, [point[0] + dx * STUB, point[1] + dy * (STUB + 2)]);
  });
  const tips = stubs.map(({ at }) => at(1));
  return { d: stubs[0].d + stubs[1].d, at: stubs[0].at, spots: () => tips, boxes: () => [], tips };
}
