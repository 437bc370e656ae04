/* A footprint against obstacle points. points.py has the same in NumPy, and the reasons. */

enum { LONGEST = 16, GROUP = 8 };  /* points in a block, and poses that share a list of blocks */
#define CELL 0.16
#define CLOSE 0.04

static inline vec point_at(const cloud* c, long i) { return (vec){c->xy[2 * i], c->xy[2 * i + 1]}; }

/* Divide all the points into blocks, each with a disc around it. */
static void divide(const cloud* c) {
  long count = 0;
  for (long first = 0, last, total = c->extent->points; first < total; first = last) {
    vec start = point_at(c, first), low = start, high = start;
    double left = floor(start.x / CELL), bottom = floor(start.y / CELL);
    for (last = first + 1; last < total && last - first < LONGEST; ++last) {
      vec a = point_at(c, last);
      double x = a.x / CELL, y = a.y / CELL;
      if (x < left || x >= left + 1 || y < bottom || y >= bottom + 1) break;
      low = (vec){fmin(low.x, a.x), fmin(low.y, a.y)};
      high = (vec){fmax(high.x, a.x), fmax(high.y, a.y)};
    }
    c->blocks[count++] = (block){.first = first, .last = last, .x = (low.x + high.x) / 2,
                                 .y = (low.y + high.y) / 2, .spread = length(minus(high, low)) / 2};
  }
  c->extent->blocks = count;
}

/* Poses that are measured together, one in each lane. Lanes past `count` repeat the last. */
typedef struct { lanes x, y, cos, sin, margin, lookahead; int at[WIDTH], count; } squad;

static inline lanes larger(lanes a, lanes b) { return PICK(a > b, a, b); }

/* The square of the distance from each pose's box to a point, with its sign. */
static inline lanes box_square(const outline* o, const squad* p, vec point) {
  lanes east = point.x - p->x, north = point.y - p->y;
  lanes x = WHERE(~SIGNS, p->cos * east + p->sin * north - o->middle[0]) - o->half[0];
  lanes y = WHERE(~SIGNS, p->cos * north - p->sin * east - o->middle[1]) - o->half[1];
  lanes worst = larger(x, y);
  x += WHERE(~SIGNS, x), y += WHERE(~SIGNS, y), worst -= WHERE(~SIGNS, worst);
  return (x * x + y * y - worst * worst) * 0.25;
}

static lanes outline_square(const sweep* s, const squad* p, vec point, lane_bits wanted) {
  lanes squares = SPLAT((double) INFINITY);
  for (int i = 0; i < p->count; ++i) {
    if (!wanted[i]) continue;
    vec unused, local = to_base(s->poses + p->at[i], point);
    double distance = gap_to(s->outline, local, &unused) + s->outline->radius;
    squares[i] = distance * fabs(distance);
  }
  return squares;
}

/* The least gaps of a block and their points; infinite where they are surely over `limit`. */
static inline lanes block_gaps(const sweep* s, const squad* p, const cloud* c, const block* b,
                               lanes limit, lanes* nearest) {
  const outline* o = s->outline;
  lanes least = SPLAT((double) INFINITY), found = SPLAT(b->first);
  lanes bound = larger(limit + o->radius, SPLAT(0.)) + b->spread;
  lane_bits wanted = ~BITS(box_square(o, p, (vec){b->x, b->y}) > bound * bound);
  if (!ANY(wanted)) return least;
  for (long i = b->first, last = b->last; i < last; ++i) {
    vec point = point_at(c, i);  /* a circle's centre counts as a box */
    lanes squares = o->is_box ? box_square(o, p, point) : outline_square(s, p, point, wanted);
    found = PICK(squares < least, SPLAT((double) i), found);
    least = PICK(squares < least, squares, least);
  }
  lanes sizes = WHERE(~SIGNS, least);
  *nearest = found;
  return PICK(SIGNS, least, EACH(sqrt, sizes)) - o->radius;
}

/* Copy to `into` those of `count` indices in `from`, or of all, whose blocks are within `radius`. */
static long gather(const cloud* c, const double* from, long count, vec centre, double radius,
                   double* into) {
  long kept = 0;
  for (long k = 0; k < count; ++k) {
    long i = from ? from[k] : k;
    vec offset = minus((vec){c->blocks[i].x, c->blocks[i].y}, centre);
    into[kept] = i;
    kept += dot(offset, offset) <= (radius + c->blocks[i].spread) * (radius + c->blocks[i].spread);
  }
  return kept;
}

/* `found` has, for each of `count` listed blocks, a row of lanes of gaps and one of their points. */
static void add_rows(const sweep* s, const cloud* c, int at, const double* found, long count) {
  enum { NEXT = 2 * WIDTH };
  const outline* o = s->outline;
  const pose* p = s->poses + at;
  for (long k = 0; k < count; ++k, found += NEXT) {
    double gap = *found;
    if (!(gap < p->margin + p->lookahead)) continue;
    int dips = (k == 0 || c->listed[k - 1] + 1 < c->listed[k] || gap < found[-NEXT])
      && (k + 1 == count || c->listed[k] + 1 < c->listed[k + 1] || gap <= found[NEXT]);
    if (!dips && !(gap < p->margin + CLOSE)) continue;
    double source = found[WIDTH];
    vec outward, lever = to_base(p, point_at(c, source));
    int is_abeam = 1;
    for (int i = 0; i < o->corners; ++i)
      is_abeam &= gap + o->radius < 0.9995 * length(minus(lever, corner(o, i)));
    gap_to(o, lever, &outward);
    if (dips || is_abeam) add_row(s, at, gap, lever, outward, source);
  }
}

/* Measure a squad against `count` listed blocks. Gives the block nearest to its last pose. */
static const block* measure(const sweep* s, const cloud* c, const squad* p, long count,
                            const block* best, double* least) {
  lanes lowest = s->summary->cap + p->margin, nearest = SPLAT(best->first), points = nearest;
  lanes rows = p->margin + p->lookahead, blocks = SPLAT((double) (best - c->blocks));
  if (count) {
    lanes gaps = block_gaps(s, p, c, best, lowest, &nearest);
    lowest = PICK(gaps < lowest, gaps, lowest);
  }
  for (long k = 0; k < count; ++k) {
    lanes gaps = block_gaps(s, p, c, c->blocks + (long) c->listed[k], larger(rows, lowest), &points);
    __builtin_memcpy(c->gaps + 2 * WIDTH * k, &gaps, sizeof gaps);
    __builtin_memcpy(c->gaps + 2 * WIDTH * k + WIDTH, &points, sizeof points);
    nearest = PICK(gaps < lowest, points, nearest);
    blocks = PICK(gaps < lowest, SPLAT(c->listed[k]), blocks);
    lowest = PICK(gaps < lowest, gaps, lowest);
  }
  for (int i = 0; i < p->count; ++i) {
    double gap = s->gaps[p->at[i]] = lowest[i] - p->margin[i];
    if (gap < *least) *least = gap, s->summary->nearest = nearest[i];
    if (s->query->most_rows) add_rows(s, c, p->at[i], c->gaps + i, count);
  }
  return c->blocks + (long) blocks[p->count - 1];
}

static void sweep_points(const sweep* s, const cloud* c) {
  const outline* o = s->outline;
  double radius = begin(s), cap = s->summary->cap, least = INFINITY, distance = INFINITY;
  if (radius != radius || !c->extent->points) return;
  if (!c->extent->blocks) divide(c);
  vec start = {c->extent->x, c->extent->y};
  const block* best = c->blocks;  /* the last pose's nearest, which bounds the next one's gap */
  for (block* b = c->blocks; cap == INFINITY && b < c->blocks + (long) c->extent->blocks; ++b) {
    vec offset = minus((vec){b->x, b->y}, start);
    if (dot(offset, offset) < distance) distance = dot(offset, offset), best = b;
  }
  radius += cap < INFINITY ? cap : radius + sqrt(distance) + best->spread + o->lever;
  long near = gather(c, 0, c->extent->blocks, start, radius, c->near);

  for (int at = 0, poses = s->query->poses, course = s->query->course; at < poses;) {
    if (course && at % course && s->gaps[at - 1] < 0 && s->gaps[at - at % course] > CLOSE / 4) {
      do s->gaps[at++] = -1; while (at % course);
      continue;
    }
    const pose* first = s->poses + at;
    double spread = 0, wanted = -INFINITY, margin = 0;
    int end = at;
    for (int kept = 0; end < poses && kept < GROUP; ++end) {
      const pose* p = s->poses + end;
      if (!p->kept) continue;
      if (!kept++) first = p;
      vec offset = {p->x - first->x, p->y - first->y};
      spread = fmax(spread, dot(offset, offset));
      wanted = fmax(wanted, p->margin + p->lookahead), margin = fmax(margin, p->margin);
    }
    vec centre = {first->x, first->y};
    double bound = length(minus((vec){best->x, best->y}, centre)) + best->spread + o->lever;
    double limit = fmax(fmin(bound + sqrt(spread), cap + margin), wanted) + sqrt(spread);
    long count = gather(c, c->near, near, centre, limit + o->outer_radius, c->listed);
    while (at < end) {
      squad next = {.count = 0};
      for (; at < end && next.count < WIDTH; ++at) {
        const pose* p = s->poses + at;
        for (int i = p->kept ? next.count++ : WIDTH; i < WIDTH; ++i) {
          next.x[i] = p->x, next.y[i] = p->y, next.cos[i] = p->cos_yaw, next.sin[i] = p->sin_yaw;
          next.margin[i] = p->margin, next.lookahead[i] = p->lookahead, next.at[i] = at;
        }
      }
      if (next.count) best = measure(s, c, &next, count, best, &least);
    }
  }
  finish(s);
}
