// A matrix on a GPU multiplies only vectors of its own type. A mock type stands in for those.
// ranks: 1 2
#include "support/boundary.hpp"
#include "support/draw.hpp"

namespace gmg::test {
namespace {

constexpr const char *kDevice = "mockdevice";
#ifdef PETSCGMG_HAVE_SLEPC
constexpr const char *kGmres = "-pc_gmg_trial always -ksp_type gmres -pc_gmg_analyze";
#else
constexpr const char *kGmres = "-pc_gmg_trial always -ksp_type gmres";
#endif

PetscErrorCode duplicate_on_device(Vec model, Vec *copy) {
  return guarded([&] {
    PetscLayout layout = nullptr;
    check(VecGetLayout(model, &layout));
    check(VecCreate(PetscObjectComm(as_object(model)), copy));
    check(VecSetLayout(*copy, layout));
    check(VecSetType(*copy, kDevice));
  });
}

PetscErrorCode create_on_device(Vec vec) {
  return guarded([&] {
    check(VecSetType(vec, VECSTANDARD));
    check(VecSetOperation(vec, VECOP_DUPLICATE, reinterpret_cast<void (*)()>(duplicate_on_device)));
    check(PetscObjectChangeTypeName(as_object(vec), kDevice));
  });
}

// Its products are counted, and so are the host vectors in them.
class DeviceMatrix {
 public:
  explicit DeviceMatrix(Mat matrix) {
    check(VecRegister(kDevice, create_on_device));
    check(MatSetVecType(matrix, kDevice));
    check(MatGetOperation(matrix, MATOP_MULT, reinterpret_cast<void (**)()>(&host_product)));
    check(MatSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
    products = host_vectors = 0;
  }

  static inline int products = 0;
  static inline int host_vectors = 0;

 private:
  static PetscErrorCode multiply(Mat matrix, Vec x, Vec y) {
    ++products;
    for (Vec vec : {x, y}) host_vectors += has_type(vec, kDevice) ? 0 : 1;
    return host_product(matrix, x, y);
  }

  static inline PetscErrorCode (*host_product)(Mat, Vec, Vec) = nullptr;
};

void expect_solved_on_device(const System &system, Mat matrix, const std::string &options) {
  SCOPED_TRACE(options);
  const DeviceMatrix device(matrix);
  OwnedVec x, b;
  check(MatCreateVecs(matrix, x.out(), b.out()));
  check(VecCopy(system.b, b));
  const OwnedKSP ksp = solver_for(matrix, options);
  check(KSPSolve(ksp, b, x));
  EXPECT_GT(DeviceMatrix::products, 0);
  EXPECT_EQ(DeviceMatrix::host_vectors, 0);
  check(VecCopy(x, system.x));
  EXPECT_LT(system.outcome_of(ksp).error, 1e-5);
}

TEST(Devices, GetOnlyTheirOwnVectors) {
  for (const Side side : {Side::Dirichlet, Side::Neumann})
    for (const bool with_dm : {true, false})
      for (const char *options : {"", "-pc_gmg_trial always", "-ksp_type gmg", "-pc_gmg_method aggregation", kGmres}) {
        Problem problem({30, 26, 1}, side);
        problem.coefficient = [](const Position &at) { return at[0] > 0.4 ? 100 : 1; };
        const System system(problem);
        OwnedMat matrix;
        check(MatDuplicate(system.matrix, MAT_COPY_VALUES, matrix.out()));
        check(MatSetDM(matrix, with_dm ? system.da.get() : nullptr));
        MatNullSpace space = nullptr;
        check(MatGetNullSpace(system.matrix, &space));
        check(MatSetNullSpace(matrix, space));
        expect_solved_on_device(system, matrix, options);
      }
}

TEST(Devices, AreProbedWithTheirOwnVectors) {
  const System system(Problem({30, 26, 1}));
  const OwnedMat shell = matrix_free(system.matrix);
  check(MatSetDM(shell, system.da));
  expect_solved_on_device(system, shell, "");
}

}  // namespace
}  // namespace gmg::test
