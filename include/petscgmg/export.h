/* Linkage of the public functions. Include petscgmg.h, not this file. */
#ifndef PETSCGMG_EXPORT_H
#define PETSCGMG_EXPORT_H

#include <petscsys.h>

#ifdef __cplusplus
#define PETSCGMG_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define PETSCGMG_EXTERN extern __attribute__((visibility("default")))
#endif

#endif
