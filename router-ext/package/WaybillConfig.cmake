# Gives the targets Waybill::waybill (shared) and Waybill::static.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
# Only the static library needs it.
find_package(OpenSSL 3 QUIET)
include(${CMAKE_CURRENT_LIST_DIR}/WaybillTargets.cmake)
