/* Starts some PETSc, not necessarily ours, and succeeds if it refuses the options with an error code.
   Usage: foreign_petsc LIBPETSC global|local [PETSC_OPTION...]
   A linked program sees its PETSc as "global"; Python loads it as "local". */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
  if (argc < 3) return 2;
  void *petsc = dlopen(argv[1], RTLD_LAZY | (strcmp(argv[2], "global") == 0 ? RTLD_GLOBAL : RTLD_LOCAL));
  if (petsc == NULL) {
    fprintf(stderr, "%s\n", dlerror());
    return 2;
  }
  int (*initialize)(int *, char ***, const char *, const char *) = dlsym(petsc, "PetscInitialize");
  const int code = initialize(&argc, &argv, NULL, NULL);
  printf("PetscInitialize returned %s\n", code != 0 ? "an error" : "success");
  return code != 0 ? 0 : 1;
}
