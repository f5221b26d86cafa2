/* The speed baseline: what plain C reaches with the textbook data structures, on unweighted CNF.
 *
 * usage:  yardstick FILE proms|anneal|tabu SEED SECONDS TARGET
 * prints: best cost, seconds to the best, flips, seconds run. Reading is not counted.
 *
 * Variables count from 0. Literal 2v is v, and 2v + 1 its negation. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { TABLE = 512, MAX_WIDTH = 64 };
typedef struct { int true_count, true_xor; } Clause;

static int variables, clauses, *literals, *starts, *occurrences, *occurrence_starts;
static int *make, *breaks, *violated, *place, cost, best, target;
static Clause *state;
static char *value;
static long flips;
static uint64_t seed;
static double began, best_at, cutoff;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec - began;
}

static inline uint64_t random_bits(void) { /* SplitMix64 */
  uint64_t mixed = seed += 0x9e3779b97f4a7c15ull;
  mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9ull;
  mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebull;
  return mixed ^ mixed >> 31;
}

static inline int below(int bound) { return (random_bits() >> 32) * bound >> 32; }
static inline double unit(void) { return (random_bits() >> 11) * 0x1p-53; }
static inline int clip(int score) { return score < TABLE ? score : TABLE - 1; }
static int going(void) { return best > target && now() < cutoff; }

/* Drops repeated literals and tautologies. */
static void read_formula(const char *path) {
  FILE *file = fopen(path, "r");
  char line[4096];
  if (!file) perror(path), exit(1);
  while (fgets(line, sizeof line, file) && sscanf(line, "p cnf %d %d", &variables, &clauses) != 2) {}
  size_t room = 4 * (size_t)clauses, end = 0;
  int kept = 0, number;
  literals = malloc(room * sizeof(int));
  starts = calloc(clauses + 1, sizeof(int));
  for (int c = 0; c < clauses; c++) {
    int tautology = 0;
    while (fscanf(file, "%d", &number) == 1 && number) {
      int literal = 2 * (abs(number) - 1) + (number < 0), repeated = 0;
      for (size_t i = starts[kept]; i < end; i++) {
        repeated |= literals[i] == literal;
        tautology |= literals[i] == (literal ^ 1);
      }
      if (end == room) literals = realloc(literals, (room *= 2) * sizeof(int));
      if (!repeated) literals[end++] = literal;
    }
    if (tautology) end = starts[kept];
    else starts[++kept] = end;
  }
  clauses = kept;
}

static void build_arrays(void) {
  occurrence_starts = calloc(2 * variables + 2, sizeof(int));
  occurrences = malloc(starts[clauses] * sizeof(int));
  for (int i = 0; i < starts[clauses]; i++) occurrence_starts[literals[i] + 2]++;
  for (int l = 0; l < 2 * variables; l++) occurrence_starts[l + 2] += occurrence_starts[l + 1];
  for (int c = 0; c < clauses; c++)
    for (int i = starts[c]; i < starts[c + 1]; i++) occurrences[occurrence_starts[literals[i] + 1]++] = c;
  value = malloc(variables);
  make = calloc(variables, sizeof(int));
  breaks = calloc(variables, sizeof(int));
  violated = malloc(clauses * sizeof(int));
  place = malloc(clauses * sizeof(int));
  state = calloc(clauses, sizeof(Clause));
}

static inline void violate(int c) {
  place[c] = cost;
  violated[cost++] = c;
  for (int i = starts[c]; i < starts[c + 1]; i++) make[literals[i] >> 1]++;
}

static inline void satisfy(int c) {
  int last = violated[--cost];
  violated[place[c]] = last;
  place[last] = place[c];
  for (int i = starts[c]; i < starts[c + 1]; i++) make[literals[i] >> 1]--;
}

static void randomize(void) {
  for (int v = 0; v < variables; v++) value[v] = random_bits() & 1;
  for (int c = 0; c < clauses; c++) {
    for (int i = starts[c]; i < starts[c + 1]; i++)
      if (value[literals[i] >> 1] != (literals[i] & 1)) state[c].true_count++, state[c].true_xor ^= literals[i] >> 1;
    if (state[c].true_count == 1) breaks[state[c].true_xor]++;
    if (state[c].true_count == 0) violate(c);
  }
  best = cost;
}

static inline void flip(int v) {
  int rising = 2 * v + value[v], falling = rising ^ 1;
  value[v] ^= 1;
  flips++;
  for (int j = occurrence_starts[rising]; j < occurrence_starts[rising + 1]; j++) {
    int c = occurrences[j], others = state[c].true_count++;
    if (others == 1) breaks[state[c].true_xor]--;
    else if (others == 0) breaks[v]++, satisfy(c);
    state[c].true_xor ^= v;
  }
  for (int j = occurrence_starts[falling]; j < occurrence_starts[falling + 1]; j++) {
    int c = occurrences[j], others = --state[c].true_count;
    state[c].true_xor ^= v;
    if (others == 1) breaks[state[c].true_xor]++;
    else if (others == 0) breaks[v]--, violate(c);
  }
  if (cost < best) {
    best = cost;
    if (variables < 1000) best_at = now(); /* on large formulas the clock would slow the search */
  }
}

static void proms(void) {
  static double by_make[TABLE], by_break[TABLE];
  double ratio = (double)clauses / variables, delta = 0.4 * ratio - 1.4, sums[MAX_WIDTH];
  for (int i = 0; i < TABLE; i++) by_make[i] = pow(i, ratio + 17.5), by_break[i] = pow(1 + i, -2.5);
  while (going())
    for (int step = 0; step < 2000 && best > target; step++) {
      int c = violated[below(cost)], width = starts[c + 1] - starts[c], *clause = literals + starts[c], chosen = 0;
      double tau = 0;
      for (int i = 0; i < width; i++)
        sums[i] = tau += by_make[clip(make[clause[i] >> 1])] * by_break[clip(breaks[clause[i] >> 1])];
      if (tau <= delta) chosen = below(width);
      else for (double point = unit() * tau; chosen < width - 1 && point >= sums[chosen];) chosen++;
      flip(clause[chosen] >> 1);
    }
}

/* The share of the cooling that is done: of the whole run or, with a target, of cycles that grow. */
static double progress(long steps) {
  if (target <= 0) return now() / cutoff;
  long length = 200L * variables;
  while (steps >= length) steps -= length, length += length / 4;
  return (double)steps / length;
}

static void anneal(void) {
  const double hot = 0.7, cold = 0.15;
  for (long steps = 0; going();) {
    double temperature = hot + (cold - hot) * progress(steps);
    uint64_t accept[32];
    for (int loss = 1; loss < 32; loss++) accept[loss] = exp(-loss / temperature) * 0x1p64;
    for (int sweep = 0; sweep * variables < 2000; sweep++, steps += variables)
      for (int v = 0; v < variables && best > target; v++) {
        int loss = breaks[v] - make[v];
        if (loss <= 0 || (loss < 32 && random_bits() < accept[loss])) flip(v);
      }
  }
}

static void tabu(void) {
  long *free_at = calloc(variables, sizeof(long));
  while (going())
    for (int step = 0; step < 500 && best > target; step++) {
      int chosen = -1, top = -(1 << 30), ties = 0;
      for (int v = 0; v < variables; v++) {
        int gain = make[v] - breaks[v];
        if (gain < top || (free_at[v] > flips && cost - gain >= best)) continue;
        if (gain > top) top = gain, ties = 0;
        if (!below(++ties)) chosen = v;
      }
      if (chosen < 0 || !below(1000)) chosen = below(variables);
      flip(chosen);
      free_at[chosen] = flips + variables / 15 + below(variables / 10 + 1) + 1;
    }
}

int main(int count, char **words) {
  if (count != 6) return fputs("usage: yardstick FILE proms|anneal|tabu SEED SECONDS TARGET\n", stderr), 1;
  read_formula(words[1]);
  build_arrays();
  seed = atol(words[3]), cutoff = atof(words[4]), target = atoi(words[5]);
  began = now();
  randomize();
  if (!strcmp(words[2], "proms")) proms();
  else if (!strcmp(words[2], "anneal")) anneal();
  else tabu();
  printf("%d %.6f %ld %.6f\n", best, best_at, flips, now());
}
