// The path that each link takes on the diagram, in pixels.
//
// A route has its SVG path `d`, the point `at` any share of its length, the `spots` where its
// switch may go (best first), and the `boxes` that it covers, each as [x, y, width, height] about
// its centre.

const STUB_LENGTH = [13, 15];
const STUB_DIRECTIONS = [
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
];
const BOWS = [16, -16, 32, -32, 50, -50, 76, -76, 104, -104]; // pixels off the straight line
const CLEARANCE = 14;
const OBSTACLE_WEIGHT = 5; // against another tie, which may be crossed
const MOST_AVOIDED_TIES = 5;
const MOST_AVOIDED_BUSES = 450;

const distance = ([x0, y0], [x1, y1]) => Math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2);

/** A link that is not on the tree of the normal state. */
function isTie([from, to]) {
  return network.buses.parent[from] !== to && network.buses.parent[to] !== from;
}

function boxesAlong(at, length) {
  const count = Math.min(1 + Math.round(length / 8), 70);
  return Array.from({ length: count + 1 }, (_, step) => [...at(step / count), 2, 2]);
}

function straightRoute([x0, y0], [x1, y1]) {
  const at = (t) => [x0 + t * (x1 - x0), y0 + t * (y1 - y0)];
  const boxes = () => boxesAlong(at, distance([x0, y0], [x1, y1]));
  return { d: `M${x0} ${y0}L${x1} ${y1}`, at, spots: () => [at(0.5)], boxes };
}

/** Down from the supplying bus, and then across. A drop that links share is that bus's `busbar`. */
function elbowRoute([x0, y0], [x1, y1], sharesDrop) {
  const drop = `M${x0} ${y0}V${y1}`;
  return {
    ...straightRoute([x0, y1], [x1, y1]),
    ...(sharesDrop ? { busbar: drop } : { d: `${drop}H${x1}` }),
    boxes: () => [
      [x0, (y0 + y1) / 2, 2, y1 - y0],
      [(x0 + x1) / 2, y1, x1 - x0, 2],
    ],
  };
}

/** A quadratic curve, whose control point is `bow` pixels to one side. */
function bowedRoute([x0, y0], [x1, y1], bow) {
  const length = distance([x0, y0], [x1, y1]) || 1;
  const cx = (x0 + x1) / 2 + (bow * (y1 - y0)) / length;
  const cy = (y0 + y1) / 2 - (bow * (x1 - x0)) / length;
  const along = (t, a, c, b) => (1 - t) ** 2 * a + 2 * t * (1 - t) * c + t ** 2 * b;
  const at = (t) => [along(t, x0, cx, x1), along(t, y0, cy, y1)];
  return {
    d: `M${x0} ${y0}Q${cx} ${cy} ${x1} ${y1}`,
    at,
    spots: () => [0.5, 0.43, 0.57, 0.36, 0.64, 0.28, 0.72, 0.2, 0.8].map(at),
    boxes: () => boxesAlong(at, length),
    isBowed: true,
  };
}

/** Each dot along the route adds 1 if it is on one of these points, and 0 if clear of all. */
function crowding(route, points) {
  const nearness = (dot) => 1 - least(points.map((point) => distance(dot, point))) / CLEARANCE;
  return sum(route.boxes().map((dot) => Math.max(nearness(dot), 0) ** 2));
}

/**
 * The bow that keeps best clear of buses and switches, so that it seems to join nothing else, and
 * then of the ties before it. It stays inside the drawing if it can.
 */
function tieRoute(ends, obstacles, earlierTies, isInside) {
  const others = obstacles.filter((point) => !ends.includes(point));
  const tieDots = earlierTies.slice(-MOST_AVOIDED_TIES).flatMap((tie) => tie.boxes());
  const cost = (route) =>
    OBSTACLE_WEIGHT *
      (crowding(route, others) + route.boxes().filter((dot) => !isInside(dot)).length) +
    crowding(route, tieDots);
  const routes = BOWS.map((bow) => bowedRoute(...ends, bow));
  const costs = routes.map(cost);
  return routes[costs.indexOf(least(costs))];
}

/** A tie as a named stub at each end, as on a utility's drawings, so that it crosses nothing. */
function stubsRoute(ends, stubCountAt) {
  const stubs = ends.map((point) => {
    const earlier = stubCountAt.get(point) ?? 0;
    stubCountAt.set(point, earlier + 1);
    const direction = STUB_DIRECTIONS[earlier % STUB_DIRECTIONS.length];
    const tip = point.map((value, axis) => value + direction[axis] * STUB_LENGTH[axis]);
    return straightRoute(point, tip);
  });
  const tips = stubs.map(({ at }) => at(1));
  return { d: stubs[0].d + stubs[1].d, at: stubs[0].at, spots: () => tips, boxes: () => [], tips };
}

/** A route for each link. */
function routeLinks(viewport, withWholeTies) {
  const { points } = viewport;
  const { parent } = network.buses;
  if (!network.schematic) {
    return network.links.ends.map(([from, to]) => straightRoute(points[from], points[to]));
  }
  const drops = points.map(() => 0);
  parent.forEach((above, bus) => {
    if (above >= 0 && points[bus][1] !== points[above][1]) drops[above] += 1;
  });
  const elbows = network.links.ends.map(([from, to]) => {
    const [above, below] = parent[from] === to ? [to, from] : [from, to];
    return isTie([from, to]) ? null : elbowRoute(points[above], points[below], drops[above] > 1);
  });
  const switchSpots = elbows.flatMap((elbow) => elbow?.spots() ?? []);
  const obstacles = points.length <= MOST_AVOIDED_BUSES ? [...points, ...switchSpots] : [];
  const isInside = (point) => viewport.isZoomed || viewport.contains(point);
  const [stubCountAt, ties] = [new Map(), []];
  return elbows.map((elbow, link) => {
    if (elbow) return elbow;
    const ends = network.links.ends[link].map((bus) => points[bus]);
    if (!withWholeTies) return stubsRoute(ends, stubCountAt);
    ties.push(tieRoute(ends, obstacles, obstacles.length ? ties : [], isInside));
    return ties.at(-1);
  });
}
