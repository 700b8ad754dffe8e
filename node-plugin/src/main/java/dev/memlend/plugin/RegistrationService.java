package dev.memlend.plugin;

import dev.memlend.plugin.generated.InfoRequest;
import dev.memlend.plugin.generated.PluginInfo;
import dev.memlend.plugin.generated.RegistrationGrpc;
import dev.memlend.plugin.generated.RegistrationStatus;
import dev.memlend.plugin.generated.RegistrationStatusResponse;
import io.grpc.stub.StreamObserver;
import java.nio.file.Path;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Tells kubelet which driver this is, and hears whether kubelet accepts it. */
final class RegistrationService extends RegistrationGrpc.RegistrationImplBase {
  private static final Logger LOG = LoggerFactory.getLogger(RegistrationService.class);

  private final Path csiSocket;
  private volatile boolean registered;

  RegistrationService(Path csiSocket) {
    this.csiSocket = csiSocket;
  }

  boolean isRegistered() {
    return registered;
  }

  @Override
  public void getInfo(InfoRequest request, StreamObserver<PluginInfo> caller) {
    GrpcCalls.answer(
        caller,
        PluginInfo.newBuilder()
            .setType("CSIPlugin")
            .setName(KubeletLayout.DRIVER)
            .setEndpoint(csiSocket.toString())
            .addSupportedVersions("1.0.0")
            .build());
  }

  @Override
  public void notifyRegistrationStatus(
      RegistrationStatus status, StreamObserver<RegistrationStatusResponse> caller) {
    registered = status.getError().isEmpty();
    if (registered) {
      LOG.info("Registered with kubelet");
    } else {
      LOG.error("Kubelet refused the plugin: {}", status.getError());
    }
    GrpcCalls.answer(caller, RegistrationStatusResponse.getDefaultInstance());
  }
}
