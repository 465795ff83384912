/*
 * The heat equation M u' + K u = 0 on (0, 1) in XBraid, with any diagonally implicit schemes.
 * xbraid_environment.py compiles it beside a file settings.h, which holds XBraid's settings.
 *
 * Arguments are NAME=VALUE:
 *   nx, nt, dt     interior points, steps and their size
 *   fine, coarse   s, then A row by row, then b, all separated by commas
 *   elements=1     linear elements and the M-norm, in place of finite differences
 *   guess=0        a zero guess, in place of a random one
 *   factored=1     backward Euler with finite differences, factored once on each level, for timing
 * and these leave the theory, to make logs for `diagnose`:
 *   residual=1     braid_SetResidual, with backward Euler's usual residual
 *   coarsen=1      half as many cells on each level
 *   inner=TOL      Gauss-Seidel to this tolerance, in place of a direct solve
 *   stretch=X      a wrong stepper, whose coarse steps are X times too long
 *   refine=N       N steps for each one, after the second iteration; XBraid needs MPI for it
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "braid.h"

/* POINTS, which is nx + 2, comes from the compiler's command line. */
enum { STAGES = 5, LEVELS = 40 };

typedef struct { int s; double a[STAGES][STAGES], b[STAGES]; } Tableau;
typedef struct { double diagonal, beside; } Stencil;
/* Entries 1..n are the unknowns; entries 0 and n + 1 stay zero. */
typedef struct _braid_Vector_struct { int n; double u[POINTS]; } Vector;
typedef struct _braid_App_struct {
    int nx, elements, guess, refine;
    double inner, stretch;
    Tableau fine, coarse;
    long steps[LEVELS];
} App;

static Stencil mass(App *app, int n) {
    return app->elements ? (Stencil){4.0 / 6 / (n + 1), 1.0 / 6 / (n + 1)} : (Stencil){1, 0};
}

static Stencil stiffness(App *app, int n) {
    double scale = app->elements ? n + 1 : (n + 1) * (n + 1);
    return (Stencil){2 * scale, -scale};
}

static double row(Stencil m, const double *u, int i) {
    return m.diagonal * u[i] + m.beside * (u[i - 1] + u[i + 1]);
}

/* Overwrite x with the solution of (M + hK) y = x. */
static void solve(App *app, int n, double h, double *x) {
    static double y[POINTS];
    Stencil m = mass(app, n), k = stiffness(app, n);
    Stencil a = {m.diagonal + h * k.diagonal, m.beside + h * k.beside};
    if (app->inner > 0) { /* starting from the last solution, as many codes do */
        for (double change = INFINITY; change > app->inner;) {
            change = 0;
            for (int i = 1; i <= n; i++) {
                double defect = x[i] - row(a, y, i);
                y[i] += defect / a.diagonal;
                change = fmax(change, h * fabs(defect));
            }
        }
        memcpy(x, y, sizeof y);
        return;
    }
    double pivot[POINTS] = {0, a.diagonal};
    for (int i = 2; i <= n; i++) {
        pivot[i] = a.diagonal - a.beside * a.beside / pivot[i - 1];
        x[i] -= a.beside / pivot[i - 1] * x[i - 1];
    }
    for (int i = n; i >= 1; i--) x[i] = (x[i] - a.beside * x[i + 1]) / pivot[i];
}

static int step(App *app, Vector *ustop, Vector *source, Vector *v, braid_StepStatus status) {
    double start, stop, slopes[STAGES][POINTS] = {{0}};
    int level, iteration, refined, n = v->n;
    braid_StepStatusGetTstartTstop(status, &start, &stop);
    braid_StepStatusGetLevel(status, &level);
    braid_StepStatusGetIter(status, &iteration);
    braid_StepStatusGetNRefine(status, &refined);
    Tableau *t = level ? &app->coarse : &app->fine;
    double h = (stop - start) * (level ? app->stretch : 1);
    app->steps[level]++;
    if (app->refine && !level)
        braid_StepStatusSetRFactor(status, iteration == 1 && !refined ? app->refine : 1);
    for (int i = 1; source && i <= n; i++) v->u[i] += source->u[i];
    for (int s = 0; s < t->s; s++) {
        Vector stage = *v;
        for (int j = 0; j < s; j++)
            for (int i = 1; i <= n; i++) stage.u[i] += h * t->a[s][j] * slopes[j][i];
        for (int i = 1; i <= n; i++) slopes[s][i] = -row(stiffness(app, n), stage.u, i);
        solve(app, n, h * t->a[s][s], slopes[s]);
    }
    for (int s = 0; s < t->s; s++)
        for (int i = 1; i <= n; i++) v->u[i] += h * t->b[s] * slopes[s][i];
    return 0;
}

/* Backward Euler in place, by the factors L D L' of I + hK, with no division in the loops. */
static int factored_step(App *app, Vector *ustop, Vector *source, Vector *v,
                         braid_StepStatus status) {
    static double lowers[LEVELS][POINTS], inverses[LEVELS][POINTS];
    int level, n = v->n;
    braid_StepStatusGetLevel(status, &level);
    double *lower = lowers[level], *inverse = inverses[level], *u = v->u, last = 0;
    if (!app->steps[level]++) {
        double start, stop;
        braid_StepStatusGetTstartTstop(status, &start, &stop);
        Stencil k = stiffness(app, n);
        double diagonal = 1 + (stop - start) * k.diagonal, beside = (stop - start) * k.beside;
        for (int i = 1; i <= n; i++) {
            inverse[i] = 1 / (diagonal - beside * lower[i - 1]);
            lower[i] = beside * inverse[i];
        }
    }
    for (int i = 1; i <= n; i++) u[i] = last = u[i] - lower[i - 1] * last;
    last = 0;
    for (int i = n; i >= 1; i--) u[i] = last = inverse[i] * u[i] - lower[i] * last;
    return 0;
}

/* (I + hK) ustop - ustart, for finite differences. */
static int residual(App *app, Vector *ustop, Vector *r, braid_StepStatus status) {
    double start, stop;
    braid_StepStatusGetTstartTstop(status, &start, &stop);
    for (int i = 1; i <= r->n; i++)
        r->u[i] = ustop->u[i] + (stop - start) * row(stiffness(app, r->n), ustop->u, i) - r->u[i];
    return 0;
}

static Vector *zeros(int n) {
    Vector *v = calloc(1, sizeof *v);
    v->n = n;
    return v;
}

static int init(App *app, double t, Vector **made) {
    static unsigned long long state = 1;
    Vector *v = *made = zeros(app->nx);
    for (int i = 1; i <= v->n && (app->guess || t == 0); i++) {
        state = state * 6364136223846793005ULL + 1442695040888963407ULL; /* Knuth's MMIX */
        v->u[i] = ldexp(state >> 11, -53);
    }
    return 0;
}

static int copy(App *app, Vector *v, Vector **made) {
    *made = memcpy(malloc(sizeof *v), v, sizeof *v);
    return 0;
}

static int release(App *app, Vector *v) { free(v); return 0; }
static int visit(App *app, Vector *v, braid_AccessStatus status) { return 0; }

static int sum(App *app, double alpha, Vector *x, double beta, Vector *y) {
    for (int i = 1; i <= y->n; i++) y->u[i] = alpha * x->u[i] + beta * y->u[i];
    return 0;
}

static int norm(App *app, Vector *v, double *size) {
    double square = 0;
    for (int i = 1; i <= v->n; i++) square += v->u[i] * row(mass(app, v->n), v->u, i);
    *size = sqrt(square);
    return 0;
}

static int to_coarse(App *app, Vector *v, Vector **made, braid_CoarsenRefStatus status) {
    Vector *c = *made = zeros(v->n / 2);
    for (int i = 1; i <= c->n; i++) c->u[i] = row((Stencil){0.5, 0.25}, v->u, 2 * i);
    return 0;
}

static int to_fine(App *app, Vector *c, Vector **made, braid_CoarsenRefStatus status) {
    Vector *v = *made = zeros(2 * c->n + 1);
    for (int i = 1; i <= v->n; i++) v->u[i] = (c->u[i / 2] + c->u[(i + 1) / 2]) / 2;
    return 0;
}

static int buffer_size(App *app, int *size, braid_BufferStatus status) {
    *size = sizeof(Vector);
    return 0;
}

static int pack(App *app, Vector *v, void *buffer, braid_BufferStatus status) {
    memcpy(buffer, v, sizeof *v);
    return braid_BufferStatusSetSize(status, sizeof *v);
}

static int unpack(App *app, void *buffer, Vector **made, braid_BufferStatus status) {
    return copy(app, buffer, made);
}

static char *argument(char **arguments, const char *name, char *otherwise) {
    for (size_t length = strlen(name); *arguments; arguments++)
        if (!strncmp(*arguments, name, length) && (*arguments)[length] == '=')
            return *arguments + length + 1;
    return otherwise;
}

static Tableau tableau(char *text) {
    Tableau t = {strtol(text, &text, 10)};
    for (int i = 0; i < t.s * t.s; i++) t.a[i / t.s][i % t.s] = strtod(text + 1, &text);
    for (int i = 0; i < t.s; i++) t.b[i] = strtod(text + 1, &text);
    return t;
}

int main(int count, char **arguments) {
#define OPTION(name, otherwise) atof(argument(arguments, name, otherwise))
    App app = {
        OPTION("nx", "31"), OPTION("elements", "0"), OPTION("guess", "1"), OPTION("refine", "0"),
        OPTION("inner", "0"), OPTION("stretch", "1"),
        tableau(argument(arguments, "fine", "1,1,1")),
        tableau(argument(arguments, "coarse", "1,1,1")),
    };
    int nt = OPTION("nt", "256");
    braid_Core core;
    MPI_Init(&count, &arguments);
    braid_Init(MPI_COMM_WORLD, MPI_COMM_WORLD, 0, nt * OPTION("dt", "0.00390625"), nt, &app,
               OPTION("factored", "0") ? factored_step : step, init, copy, release, sum, norm,
               visit, buffer_size, pack, unpack, &core);
    braid_SetFileIOLevel(core, 0);
#include "settings.h"
    if (OPTION("residual", "0")) braid_SetResidual(core, residual);
    if (OPTION("coarsen", "0")) {
        braid_SetSpatialCoarsen(core, to_coarse);
        braid_SetSpatialRefine(core, to_fine);
    }
    braid_SetRefine(core, app.refine > 0);
    clock_t began = clock();
    braid_Drive(core);
    printf("processor seconds: %g\n", (double)(clock() - began) / CLOCKS_PER_SEC);
    printf("steps by level:");
    for (int level = 0; level < LEVELS && app.steps[level]; level++)
        printf(" %ld", app.steps[level]);
    printf("\n");
    braid_Destroy(core);
    return MPI_Finalize();
}
