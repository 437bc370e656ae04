/* How near an arm's spheres come to the scene and to each other on a straight line in joint space.
 *
 * Branch and bound, over two trees of spheres and over stretches of the line. sweep.py describes
 * the arguments, and twin.py does the same without the pruning. */
#include <string.h>

enum { GRID = 256, PER_PAIR = 10 };  /* cuts of the line, and the most hits of two links */
static const double FINE = 5e-5, COARSE = 5e-4;  /* m by which the least, or a hit, is low */
static const double RUNG = 1e-3;  /* m */

typedef struct { double gap, point[3], normal[3]; } nearness;
typedef struct { const ball *moving, *other; int first, last; double low, ends[2]; } stretch;
typedef struct {
  const body* arm; line* on; const pairing* pair; const block* obstacle;
  double bend;   /* the most by which a centre's velocity changes over the whole line */
  double zero;   /* the gap that counts as 0 */
  double least;  /* of this pair so far */
  double reach;  /* the gap under which a hit is kept */
  int joints, frames, first_hit;
  char has_pose[GRID + 1], has_view[GRID + 1];
  double views[GRID + 1][12];  /* the moving frame in the other's */
} search;

static inline double dot(const double* a, const double* b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* A pose is the top three rows of its matrix. */
static inline void carry(const double* pose, const double* point, double* out) {
  for (int r = 0; r < 3; ++r) out[r] = dot(pose + 4 * r, point) + pose[4 * r + 3];
}

static const double* pose_of(search* s, int frame_index, int at) {
  double* all = s->on->poses + 12 * s->frames * at;
  if (!s->has_pose[at]) {
    s->has_pose[at] = 1;
    memcpy(all, s->arm->frames[0].origin, sizeof(double[12]));
    for (int i = 1; i < s->frames; ++i) {
      const joint* f = s->arm->frames + i;
      int source = f->source;
      double q = s->on->start[source] + s->on->change[source] * at / GRID, own[12];
      q = f->multiplier * q + f->offset;
      double first = f->slides ? q : sin(q), second = f->slides ? 0 : 1 - cos(q);
      for (int k = 0; k < 12; ++k)
        own[k] = f->origin[k] + first * f->first[k] + second * f->second[k];
      const double* parent = all + 12 * (int) f->parent;
      for (int r = 0; r < 12; r += 4) {
        for (int c = 0; c < 4; ++c)
          all[12 * i + r + c] =
            parent[r] * own[c] + parent[r + 1] * own[4 + c] + parent[r + 2] * own[8 + c];
        all[12 * i + r + 3] += parent[r + 3];
      }
    }
  }
  return all + 12 * frame_index;
}

static inline const double* view(search* s, int at) {
  double* out = s->views[at];
  if (!s->has_view[at]) {
    const double *a = pose_of(s, s->pair->other_frame, at), *b = pose_of(s, s->pair->frame, at);
    s->has_view[at] = 1;
    for (int r = 0; r < 3; ++r) {
      for (int c = 0; c < 4; ++c)
        out[4 * r + c] = a[r] * b[c] + a[4 + r] * b[4 + c] + a[8 + r] * b[8 + c];
      out[4 * r + 3] -= a[r] * a[3] + a[4 + r] * a[7] + a[8 + r] * a[11];
    }
  }
  return out;
}

/* The signed distance, which is convex in the moving centre, and its gradient. */
static inline void measure(search* s, const ball* moving, const ball* other, int at, nearness* n) {
  const block* box = s->obstacle;
  double outside = 0, deepest = -INFINITY, away[3];
  int face = 0;
  carry(view(s, at), moving->centre, n->point);
  for (int k = 0; k < 3; ++k) {
    away[k] = n->point[k] - (box ? box->centre : other->centre)[k];
    double past = fabs(away[k]) - (box ? box->half[k] : 0);
    if (past > deepest) deepest = past, face = k;
    n->normal[k] = past > 0 ? copysign(past, away[k]) : 0;
    outside += n->normal[k] * n->normal[k];
  }
  if (outside > 0) {
    double inverse = 1 / (deepest = sqrt(outside));
    for (int k = 0; k < 3; ++k) n->normal[k] *= inverse;
  } else {
    n->normal[face] = copysign(1, away[face]);
  }
  n->gap = deepest - moving->radius - (box ? box->radius : other->radius) - s->zero;
}

/* A convex value lies above its tangents at both ends. At t, the path is within
 * sag * t * (1 - t) of its chord, and tilting each tangent by `sag` covers that. */
static inline stretch bound(search* s, const ball* moving, const ball* other, int first, int last) {
  nearness a, b;
  measure(s, moving, other, first, &a);
  measure(s, moving, other, last, &b);
  double chord[3] = {b.point[0] - a.point[0], b.point[1] - a.point[1], b.point[2] - a.point[2]};
  double span = (double) (last - first) / GRID, sag = s->bend * span * span / 2;
  double leaving = dot(a.normal, chord) - sag, arriving = dot(b.normal, chord) + sag;
  double low = fmin(a.gap, b.gap);
  if (leaving < 0 && arriving > 0)
    low = fmin(low, a.gap + leaving * (b.gap - arriving - a.gap) / (leaving - arriving));
  return (stretch){moving, other, first, last, low, {a.gap, b.gap}};
}

/* Keep the nearest place of two spheres, and apart from it the end of the line. */
static void note_hit(search* s, const stretch* t, int at, double gap) {
  outcome* found = s->on->found;
  double moving = t->moving - s->arm->balls, other = t->other - s->arm->balls;
  hit *first = s->on->hits + s->first_hit, *end = s->on->hits + (int) found->hits;
  hit *h = first, *far = first;
  if (!(gap < s->reach)) return;
  for (; h < end; ++h) {
    if (h->moving == moving && h->other == other && (h->share == 1) == (at == GRID)) break;
    if (h->gap > far->gap) far = h;
  }
  if (h == end && end - first == PER_PAIR)
    h = far, s->reach = far->gap;
  else if (h == end)
    h->gap = INFINITY, found->hits += 1;
  if (gap < h->gap)
    *h = (hit){.gap = gap, .share = (double) at / GRID, .moving = moving, .other = other};
}

static void descend(search* s, const stretch* t) {
  const request* asked = s->on->asked;
  double least = fmin(s->on->found->least, s->least);
  if (t->low >= least && t->low >= fmin(s->reach, s->least + asked->window)) return;
  const ball *moving = t->moving, *other = t->other, *balls = s->arm->balls;
  double own = moving->left ? moving->radius : 0, theirs = other->left ? other->radius : 0;
  double sampled = fmin(t->ends[0], t->ends[1]);
  double enough = own + theirs > 0 ? fmax(own, theirs) / 4 : t->low < least ? FINE : COARSE;
  stretch parts[2];
  if (sampled - t->low > enough && t->last - t->first > 1) {
    parts[0] = bound(s, moving, other, t->first, (t->first + t->last) / 2);
    parts[1] = bound(s, moving, other, (t->first + t->last) / 2, t->last);
  } else if (own + theirs > 0) {
    for (int i = 0; i < 2; ++i)
      parts[i] = own > theirs ? bound(s, balls + (int) moving->left + i, other, t->first, t->last)
                              : bound(s, moving, balls + (int) other->left + i, t->first, t->last);
  } else {
    s->least = fmin(s->least, t->low);
    if (t->first && t->ends[0] < t->ends[1]) note_hit(s, t, t->first, t->ends[0]);
    if (t->last == GRID || t->ends[1] <= t->ends[0]) note_hit(s, t, t->last, t->ends[1]);
    return;
  }
  int nearer = parts[1].low < parts[0].low;
  descend(s, parts + nearer);
  descend(s, parts + !nearer);
}

static double search_pair(search* s, int last) {
  const ball* balls = s->arm->balls;
  stretch whole = bound(s, balls + (int) s->pair->tree, balls + (int) s->pair->other_tree, 0, last);
  int has_room = s->first_hit + PER_PAIR <= s->on->asked->most_hits;
  s->least = INFINITY, s->reach = has_room ? s->on->asked->reach : -INFINITY;
  descend(s, &whole);
  return s->least;
}

/* How each joint changes the gap of a hit, and its `way`. */
static void differentiate(search* s, hit* h, double* slopes) {
  int at = h->share * GRID + 0.5, own = s->pair->frame, other = s->pair->other_frame;
  const double* base = pose_of(s, other, at);
  double point[3], normal[3], way[3] = {0, 0, 0};
  nearness n;
  measure(s, s->arm->balls + (int) h->moving, s->arm->balls + (int) h->other, at, &n);
  carry(base, n.point, point);
  for (int r = 0; r < 3; ++r) normal[r] = dot(base + 4 * r, n.normal);
  memset(slopes, 0, s->joints * sizeof(double));
  while (own != other) {
    int* later = own > other ? &own : &other;
    const joint* f = s->arm->frames + *later;
    const double* pose = pose_of(s, *later, at);
    double rate = later == &own ? f->multiplier : -f->multiplier, axis[3], lever[3];
    for (int r = 0; r < 3; ++r)
      axis[r] = dot(pose + 4 * r, f->axis), lever[r] = point[r] - pose[4 * r + 3];
    for (int r = 0; r < 3; ++r) {
      int u = (r + 1) % 3, v = (r + 2) % 3, source = f->source;
      double motion = rate * (f->slides ? axis[r] : axis[u] * lever[v] - axis[v] * lever[u]);
      slopes[source] += normal[r] * motion, way[r] += motion * s->on->change[source];
    }
    *later = f->parent;
  }
  h->way = sqrt(dot(way, way));
}

static void finish_hits(search* s) {
  outcome* found = s->on->found;
  int kept = s->first_hit;
  for (int i = kept; i < found->hits; ++i) {
    hit h = s->on->hits[i];
    if (h.gap >= s->least + s->on->asked->window) continue;
    h.pair = s->pair - s->arm->pairs, h.least = s->least;
    differentiate(s, &h, s->on->slopes + kept * s->joints);
    s->on->hits[kept++] = h;
  }
  found->hits = s->first_hit = kept;
}

static void sweep_arm(const body* arm, line* on) {
  search s;
  const request* asked = on->asked;
  outcome* found = on->found;
  int m = s.joints = arm->sizes->joints;
  double total = 0;
  s.arm = arm, s.on = on, s.frames = arm->sizes->frames, s.first_hit = 0;
  memset(s.has_pose, 0, sizeof s.has_pose);
  found->least = asked->cap, found->hits = 0;
  for (int i = 0; i < m; ++i) total += fabs(on->start[i]) + fabs(on->change[i]);
  if (!(total < 1e6)) { found->least = NAN; return; }

  /* The pair that was nearest last time goes first, as it prunes most of the others. */
  for (int turn = 0, count = arm->sizes->pairs, first = found->nearest; turn < count; ++turn) {
    int p = (first + turn) % count;
    const double* curvature = arm->curvatures + p * m * m;
    s.pair = arm->pairs + p, s.zero = arm->sizes->margin, s.bend = 0;
    s.obstacle = s.pair->obstacle < 0 ? 0 : arm->obstacles + (int) s.pair->obstacle;
    for (int i = 0; i < m; ++i) {
      double row = 0;
      for (int j = 0; j < m; ++j) row += curvature[i * m + j] * fabs(on->change[j]);
      s.bend += row * fabs(on->change[i]);
    }
    memset(s.has_view, 0, sizeof s.has_view);
    if (asked->from_start) {  /* rungs are fixed, or a pair could sink a little in each cycle */
      double so_far = found->least;
      found->least = 0;
      s.zero += RUNG * floor(fmin(search_pair(&s, 0), 0) / RUNG);
      found->least = so_far;
    }
    if (search_pair(&s, GRID) < found->least) found->least = s.least, found->nearest = p;
    finish_hits(&s);
  }
}
