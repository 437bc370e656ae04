/* A footprint against obstacle points. points.py has the same in NumPy, and the constants. */

enum { BLOCK = 16 };

static inline vec point_at(const double* xy, long i) { return (vec){xy[2 * i], xy[2 * i + 1]}; }

/* Keep at least the points within `radius`, and never none. */
static void cull(const cloud* all, const nearby* near, vec centre, double radius) {
  long count = 0, nearest = 0, total = *all->count;
  double least = INFINITY;
  near->extent->radius = radius += 0.05;
  for (long i = 0; i < total; ++i) {
    vec offset = minus(point_at(all->xy, i), centre);
    double square = dot(offset, offset);
    if (square <= radius * radius) near->index[count++] = i;
    if (square < least) least = square, nearest = i;
  }
  if (!count) near->index[count++] = nearest;
  for (near->extent->count = count; count % BLOCK; ++count)
    near->index[count] = near->index[count - 1];
  for (long i = 0; i < count; ++i) {
    vec point = point_at(all->xy, near->index[i]);
    near->x[i] = point.x, near->y[i] = point.y;
  }
}

/* The least gap of a block, and its place there. Circles and boxes vectorise. */
static double block_gap(const outline* o, const pose* p, const double* xs, const double* ys,
                        int* place) {
  double order[BLOCK];  /* the square of the distance to the outline, with its sign */
  vec unused;
  if (o->corners == 1)
    for (int i = 0; i < BLOCK; ++i)
      order[i] = (xs[i] - p->x) * (xs[i] - p->x) + (ys[i] - p->y) * (ys[i] - p->y);
  else if (o->is_box) {
    vec a = corner(o, 0), b = corner(o, 2), middle = {(a.x + b.x) / 2, (a.y + b.y) / 2};
    vec half = {fabs(a.x - b.x) / 2, fabs(a.y - b.y) / 2};
    for (int i = 0; i < BLOCK; ++i) {
      vec q = minus(to_base(p, (vec){xs[i], ys[i]}), middle);
      double x = fabs(q.x) - half.x, y = fabs(q.y) - half.y, worst = x > y ? x : y;
      x += fabs(x), y += fabs(y), worst -= fabs(worst);
      order[i] = (x * x + y * y - worst * worst) / 4;
    }
  } else
    for (int i = 0; i < BLOCK; ++i) {
      double distance = gap_to(o, to_base(p, (vec){xs[i], ys[i]}), &unused) + o->radius;
      order[i] = distance * fabs(distance);
    }
  double least = order[0];
  *place = 0;
  for (int i = 1; i < BLOCK; ++i)
    if (order[i] < least) least = order[i], *place = i;
  return copysign(sqrt(fabs(least)), least) - o->radius;
}

static void point_row(const sweep* s, const nearby* near, int at, long i, int only_abeam) {
  const outline* o = s->outline;
  vec outward, point = to_base(s->poses + at, (vec){near->x[i], near->y[i]});
  double gap = gap_to(o, point, &outward), distance = gap + o->radius, to_corner = INFINITY;
  for (int j = 0; j < o->corners; ++j) to_corner = fmin(to_corner, length(minus(point, corner(o, j))));
  int abeam = o->corners > 1 && distance * fabs(distance) < 0.999 * to_corner * to_corner;
  if (abeam && gap > s->query->margin) {
    vec radial = unit(point, length(point) / 0.25);
    outward = (vec){outward.x + radial.x, outward.y + radial.y};
  }
  if (abeam || !only_abeam) add_row(s, at, gap, point, outward, near->index[i]);
}

static void sweep_points(const sweep* s, const cloud* all, const nearby* near) {
  const outline* o = s->outline;
  double radius = begin(s), margin = s->query->margin, reach = s->summary->reach, least = INFINITY;
  if (radius != radius || !*all->count) return;
  if (radius > near->extent->radius) cull(all, near, (vec){all->centre[0], all->centre[1]}, radius);
  long blocks = ((long) near->extent->count + BLOCK - 1) / BLOCK;
  int poses = s->query->poses, place;
  for (int at = 0; at < poses; ++at) {
    if (!s->poses[at].kept) continue;
    double lowest = INFINITY;
    for (long i = 0; i < blocks * BLOCK; i += BLOCK) {
      double gap = block_gap(o, s->poses + at, near->x + i, near->y + i, &place);
      if (gap < lowest) lowest = gap;
      if (gap < least) least = gap, s->summary->nearest = near->index[i + place];
    }
    s->gaps[at] = lowest - margin;
  }
  finish(s);
  if (!s->query->most_rows || s->summary->least > reach) return;

  int close = o->corners > 1 && s->summary->least < 0.04;
  for (int at = 0; at < poses; ++at) {
    if (!s->poses[at].kept || s->gaps[at] >= fmax(reach, 0.04)) continue;
    double before = INFINITY, gap = block_gap(o, s->poses + at, near->x, near->y, &place);
    for (long i = 0; i < blocks * BLOCK; i += BLOCK) {
      long nearest = i + place;
      double next = i + BLOCK == blocks * BLOCK ? INFINITY
        : block_gap(o, s->poses + at, near->x + i + BLOCK, near->y + i + BLOCK, &place);
      int dips = gap - margin < reach && gap < before && !(next < gap);
      if (dips || (close && gap - margin < 0.04)) point_row(s, near, at, nearest, !dips);
      before = gap, gap = next;
    }
  }
  if (s->summary->least < s->query->deepest)
    for (long i = 0; i < near->extent->count; ++i) {
      long first = i - i % BLOCK;
      if (block_gap(o, s->poses + poses - 1, near->x + first, near->y + first, &place) < margin)
        point_row(s, near, poses - 1, i, 0);
    }
}
