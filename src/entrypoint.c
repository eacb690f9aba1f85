/* Registers extendr's routines, and keeps R's jumps away from Rust.
 *
 * R leaves a function by a long jump on any error or interrupt, which would skip Rust's
 * destructors. So a jump is held here, Rust unwinds, frees its job and returns NULL, and then R
 * calls `resume_jump`. */

#include <setjmp.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_factorlasso_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);
void factorlasso_prepare(void);

/* Nested calls can share these, since no other call starts while a jump is held. */
static SEXP jump;
static int held;

static void hold(void *landing, Rboolean jumping) {
    if (jumping) longjmp(*(jmp_buf *) landing, 1);
}

/* Runs `step`, and returns even if R jumps out of it. */
void factorlasso_attempt(SEXP (*step)(void *), void *data) {
    jmp_buf landing;
    if (setjmp(landing)) {
        held = 1;
        return;
    }
    R_UnwindProtect(step, data, hold, &landing, jump);
    held = 0;
}

static SEXP resume_jump(SEXP arguments) {
    if (!held) return R_NilValue;
    held = 0;
    R_ContinueUnwind(jump);
}

void R_init_factorlasso(DllInfo *dll) {
    /* extendr fills the table of `.Call` routines, so this one is in the table of `.External`. */
    static const R_ExternalMethodDef routines[] = {
        {"resume_jump", (DL_FUNC) &resume_jump, 0},
        {NULL, NULL, 0}
    };
    R_registerRoutines(dll, NULL, NULL, NULL, routines);
    R_init_factorlasso_extendr(dll);
    register_extendr_panic_hook();
    R_PreserveObject(jump = R_MakeUnwindCont());
    factorlasso_prepare();
}
