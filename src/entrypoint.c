/* The one door between R and Rust.
 *
 * R leaves a function by a long jump on any error or interrupt, which would skip Rust's
 * destructors. So a jump is held here, Rust unwinds and frees its job, and then the jump goes on. */

#include <setjmp.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

SEXP factorlasso_answer(SEXP routine, SEXP request);

typedef struct {
    SEXP jump;
    int jumped;
} Call;

/* Calls can nest, since a condition handler may fit a model while a job runs. */
static Call *current;

static void hold(void *landing, Rboolean jumping) {
    if (jumping) longjmp(*(jmp_buf *) landing, 1);
}

/* Runs `step`, and returns even if R jumps out of it. After one jump, no further step runs. */
void factorlasso_attempt(SEXP (*step)(void *), void *data) {
    jmp_buf landing;
    if (current->jumped) return;
    if (setjmp(landing)) {
        current->jumped = 1;
        return;
    }
    R_UnwindProtect(step, data, hold, &landing, current->jump);
}

static SEXP core_call(SEXP routine, SEXP request) {
    Call call = {PROTECT(R_MakeUnwindCont()), 0}, *outer = current;
    current = &call;
    SEXP answer = factorlasso_answer(routine, request);
    current = outer;
    if (call.jumped) R_ContinueUnwind(call.jump);
    UNPROTECT(1);
    return answer;
}

void R_init_factorlasso(DllInfo *dll) {
    static const R_CallMethodDef routines[] = {
        {"core_call", (DL_FUNC) &core_call, 2},
        {NULL, NULL, 0}
    };
    R_registerRoutines(dll, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(dll, FALSE);
}
