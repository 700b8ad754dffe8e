package dev.memlend.plugin;

import dev.memlend.mount.SidecarLevel;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.stub.ServerCalls;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Kubelet's plugin registration, and the part of CSI that an inline volume needs. */
final class CsiServices {
  private static final Logger LOG = LoggerFactory.getLogger(CsiServices.class);
  private static final String CSI_VERSION = "1.0.0";
  private static final int PUBLISH_TARGET_PATH = 4;
  private static final int PUBLISH_READ_ONLY = 6;
  private static final int PUBLISH_VOLUME_CONTEXT = 8;
  private static final int UNPUBLISH_TARGET_PATH = 2;
  private static final int REGISTRATION_ERROR = 2;

  private final KubeletLayout layout;
  private final String nodeName;
  private final PodVolumes volumes;
  private volatile boolean registered;

  @FunctionalInterface
  private interface Call {
    Proto answer(Proto request) throws IOException;
  }

  CsiServices(KubeletLayout layout, String nodeName, PodVolumes volumes) {
    this.layout = layout;
    this.nodeName = nodeName;
    this.volumes = volumes;
  }

  static MethodDescriptor<Proto, Proto> method(String service, String name) {
    return MethodDescriptor.newBuilder(Proto.MARSHALLER, Proto.MARSHALLER)
        .setType(MethodDescriptor.MethodType.UNARY)
        .setFullMethodName(MethodDescriptor.generateFullMethodName(service, name))
        .build();
  }

  List<ServerServiceDefinition> definitions() {
    Call empty = request -> Proto.EMPTY;
    String version =
        Objects.requireNonNullElse(
            CsiServices.class.getPackage().getImplementationVersion(), "unknown");
    var info =
        Proto.EMPTY
            .with(1, "CSIPlugin")
            .with(2, KubeletLayout.DRIVER)
            .with(3, layout.grpcSocket().toString())
            .with(4, CSI_VERSION);
    return List.of(
        service(
            "pluginregistration.Registration",
            Map.of("GetInfo", request -> info, "NotifyRegistrationStatus", this::noteRegistration)),
        service(
            "csi.v1.Identity",
            Map.of(
                "GetPluginInfo",
                request -> Proto.EMPTY.with(1, KubeletLayout.DRIVER).with(2, version),
                "GetPluginCapabilities",
                empty,
                "Probe",
                empty)),
        service(
            "csi.v1.Node",
            Map.of(
                "NodeGetInfo",
                request -> Proto.EMPTY.with(1, nodeName),
                "NodeGetCapabilities",
                empty,
                "NodePublishVolume",
                this::publish,
                "NodeUnpublishVolume",
                this::unpublish)));
  }

  boolean isRegistered() {
    return registered;
  }

  private Proto noteRegistration(Proto status) {
    registered = status.string(REGISTRATION_ERROR).isEmpty();
    if (registered) {
      LOG.info("Registered with kubelet");
    } else {
      LOG.error("Kubelet refused the plugin: {}", status.string(REGISTRATION_ERROR));
    }
    return Proto.EMPTY;
  }

  private Proto publish(Proto request) throws IOException {
    var attributes = request.map(PUBLISH_VOLUME_CONTEXT);
    String role = attributes.getOrDefault("role", "");
    String level = attributes.getOrDefault("sidecarLevel", "1");
    if (!level.matches("[1-9][0-9]{0,8}")) {
      throw new IllegalArgumentException(
          "volume attribute 'sidecarLevel' must be a positive number, got '" + level + "'");
    }
    // Our bind mount is read-only, but the container runtime remounts it as the pod's spec says.
    if (role.equals("handoff") && !request.flags().contains(PUBLISH_READ_ONLY)) {
      throw new IllegalArgumentException("a volume with the role handoff needs readOnly: true");
    }
    volumes.publish(
        request.string(PUBLISH_TARGET_PATH), role, SidecarLevel.of(Long.parseLong(level)));
    return Proto.EMPTY;
  }

  private Proto unpublish(Proto request) throws IOException {
    volumes.unpublish(request.string(UNPUBLISH_TARGET_PATH));
    return Proto.EMPTY;
  }

  private static ServerServiceDefinition service(String name, Map<String, Call> calls) {
    var service = ServerServiceDefinition.builder(name);
    calls.forEach(
        (method, call) ->
            service.addMethod(
                method(name, method),
                ServerCalls.asyncUnaryCall(
                    (request, response) -> {
                      try {
                        response.onNext(call.answer(request));
                        response.onCompleted();
                      } catch (IllegalArgumentException e) {
                        response.onError(
                            Status.INVALID_ARGUMENT.withDescription(e.getMessage()).asException());
                      } catch (IOException e) {
                        LOG.warn("{} failed: {}", method, e.toString());
                        response.onError(
                            Status.INTERNAL.withDescription(e.toString()).asException());
                      }
                    })));
    return service.build();
  }
}
