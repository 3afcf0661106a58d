# Shortens the build of HiGHS, which highs-sys runs through CMake. .cargo/config.toml names this file.

# Most of the time goes into parsing the same headers for each of 200 source files.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 24)

# Cargo sets PROFILE. Neither level may fuse multiplications with additions, or their results could differ.
if("$ENV{PROFILE}" STREQUAL "debug")
  set(flags "-O1 -DNDEBUG -ffp-contract=off")
else()
  set(flags "-O3 -DNDEBUG -ffp-contract=off")
endif()
set(CMAKE_C_FLAGS_RELEASE "${flags}" CACHE STRING "" FORCE)
set(CMAKE_CXX_FLAGS_RELEASE "${flags}" CACHE STRING "" FORCE)
