//! Compiles the API with protox, so that users need no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=cutsweep");
    let descriptors = protox::compile(["cutsweep/v1/coordinator.proto"], ["."])?;
    Ok(tonic_prost_build::configure().compile_fds(descriptors)?)
}
