package dev.memlend.plugin;

import static java.util.Objects.requireNonNullElse;

import dev.memlend.plugin.generated.GetPluginCapabilitiesRequest;
import dev.memlend.plugin.generated.GetPluginCapabilitiesResponse;
import dev.memlend.plugin.generated.GetPluginInfoRequest;
import dev.memlend.plugin.generated.GetPluginInfoResponse;
import dev.memlend.plugin.generated.IdentityGrpc;
import dev.memlend.plugin.generated.ProbeRequest;
import dev.memlend.plugin.generated.ProbeResponse;
import io.grpc.stub.StreamObserver;

/** CSI requires this service of every plugin, though kubelet does not call it. */
final class IdentityService extends IdentityGrpc.IdentityImplBase {
  @Override
  public void getPluginInfo(
      GetPluginInfoRequest request, StreamObserver<GetPluginInfoResponse> caller) {
    String version =
        requireNonNullElse(getClass().getPackage().getImplementationVersion(), "unknown");
    GrpcCalls.answer(
        caller,
        GetPluginInfoResponse.newBuilder()
            .setName(KubeletLayout.DRIVER)
            .setVendorVersion(version)
            .build());
  }

  @Override
  public void getPluginCapabilities(
      GetPluginCapabilitiesRequest request, StreamObserver<GetPluginCapabilitiesResponse> caller) {
    GrpcCalls.answer(caller, GetPluginCapabilitiesResponse.getDefaultInstance());
  }

  @Override
  public void probe(ProbeRequest request, StreamObserver<ProbeResponse> caller) {
    GrpcCalls.answer(caller, ProbeResponse.getDefaultInstance());
  }
}
