#include "cycle/smoother_factory.hpp"

#include "smooth/multicolour.hpp"
#include "smooth/zebra.hpp"

namespace gmg {

std::unique_ptr<Smoother> make_smoother(const Hierarchy &hierarchy, int index) {
  const Level &level = hierarchy.level(index);
  const Settings &settings = hierarchy.settings;
  const Precision precision = level.x.precision();
  switch (level.plan.smoother) {
    case PC_GMG_SMOOTHER_RBGS: return std::make_unique<Multicolour>(level.op, settings.omega.value_or(1), precision);
    case PC_GMG_SMOOTHER_LINE:
      return std::make_unique<Zebra>(level.op, level.plan.lines, settings.omega.value_or(1), precision);
    default: throw Error(PETSC_ERR_SUP, "This smoother is not available: use rbgs or line");
  }
}

}  // namespace gmg
