//! Compiles the API with protox, so that users need no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=cutsweep");
    let descriptors = protox::compile(["cutsweep/v1/coordinator.proto"], ["."])?;
    tonic_prost_build::configure()
        .extern_path(".cutsweep.v1.Status", "::cutsweep_model::Status")
        .extern_path(".cutsweep.v1.Accounting", "::cutsweep_model::Accounting")
        .compile_fds(descriptors)?;
    Ok(())
}
