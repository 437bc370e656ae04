/* A cloud's points, fetched a block at a time from where they lie. */

enum { BLOCK = 256 };

/* `Coordinates.places`: x, y and z. NumPy has checked that all of each lies in its buffer. */
typedef struct { whole address, row_step, step, size, is_swapped, width; } coordinate;

static inline double number_at(const char* at, const coordinate* c) {
  union { uint32_t bits; float value; } narrow;
  union { uint64_t bits; double value; } wide;
  if (c->size == 4) {
    memcpy(&narrow, at, 4);
    if (c->is_swapped) narrow.bits = __builtin_bswap32(narrow.bits);
    return narrow.value;
  }
  memcpy(&wide, at, 8);
  if (c->is_swapped) wide.bits = __builtin_bswap64(wide.bits);
  return wide.value;
}

/* How many of the points from `first` to `end` are in one row, and where the first of them is. */
static whole run_in_row(const coordinate* c, whole first, whole end, const char* at[3]) {
  whole row = first / c->width, column = first % c->width;
  for (int k = 0; k < 3; ++k)
    at[k] = (const char*)c[k].address + row * c[k].row_step + column * c[k].step;
  return c->width - column < end - first ? c->width - column : end - first;
}

/* Whether x, y and z are native floats side by side, as nearly every driver has them. */
static int is_usual(const coordinate* c) {
  int usual = c->step >= 12;
  for (int k = 0; k < 3; ++k)
    usual &= c[k].size == 4 && !c[k].is_swapped && c[k].address == c->address + 4 * k
             && c[k].step == c->step && c[k].row_step == c->row_step;
  return usual;
}

/* Up to a block of such points. The rest of it is 0, which is no return. */
static void gather_usual(const coordinate* c, whole first, whole end, float out[4][BLOCK]) {
  float packed[BLOCK][4];
  const char* at[3];
  if (end - first < BLOCK) memset(packed, 0, sizeof packed);
  else end = first + BLOCK;
  for (whole i = 0, step = c->step; first + i < end; ++i) {
    whole last = i + run_in_row(c, first + i, end, at) - 1;
    const char* from = at[0];
    for (; i < last; ++i, from += step) {
      __builtin_prefetch((void*)((uintptr_t)from + BLOCK * step)); /* a hint, which cannot fault */
      memcpy(packed[i], from, 16);
    }
    memcpy(packed[i], from, 12), packed[i][3] = 0; /* the data may end with this z */
  }
  for (int i = 0; i < BLOCK; ++i)
    out[0][i] = packed[i][0], out[1][i] = packed[i][1], out[2][i] = packed[i][2],
    out[3][i] = packed[i][3]; /* unused, but a loop that leaves gaps is not vectorised */
}

/* The same for points of any kind. */
static void gather_any(const coordinate* c, whole first, whole end, double out[3][BLOCK]) {
  const char* at[3];
  if (end - first < BLOCK) memset(out, 0, 3 * BLOCK * sizeof(double));
  else end = first + BLOCK;
  for (whole i = 0; first + i < end;)
    for (whole n = 0, run = run_in_row(c, first + i, end, at); n < run; ++n, ++i)
      for (int k = 0; k < 3; ++k) out[k][i] = number_at(at[k] + n * c[k].step, c + k);
}
