package dev.memlend.plugin;

import dev.memlend.mount.SidecarLevel;
import dev.memlend.plugin.generated.NodeGetCapabilitiesRequest;
import dev.memlend.plugin.generated.NodeGetCapabilitiesResponse;
import dev.memlend.plugin.generated.NodeGetInfoRequest;
import dev.memlend.plugin.generated.NodeGetInfoResponse;
import dev.memlend.plugin.generated.NodeGrpc;
import dev.memlend.plugin.generated.NodePublishVolumeRequest;
import dev.memlend.plugin.generated.NodePublishVolumeResponse;
import dev.memlend.plugin.generated.NodeUnpublishVolumeRequest;
import dev.memlend.plugin.generated.NodeUnpublishVolumeResponse;
import io.grpc.stub.StreamObserver;
import java.io.IOException;

/** Kubelet's calls to mount and unmount a pod's volumes. Here a pod's own input is checked. */
final class NodeService extends NodeGrpc.NodeImplBase {
  private final String nodeName;
  private final PodVolumes volumes;

  NodeService(String nodeName, PodVolumes volumes) {
    this.nodeName = nodeName;
    this.volumes = volumes;
  }

  @Override
  public void nodeGetInfo(NodeGetInfoRequest request, StreamObserver<NodeGetInfoResponse> caller) {
    GrpcCalls.answer(caller, NodeGetInfoResponse.newBuilder().setNodeId(nodeName).build());
  }

  @Override
  public void nodeGetCapabilities(
      NodeGetCapabilitiesRequest request, StreamObserver<NodeGetCapabilitiesResponse> caller) {
    GrpcCalls.answer(caller, NodeGetCapabilitiesResponse.getDefaultInstance());
  }

  @Override
  public void nodePublishVolume(
      NodePublishVolumeRequest request, StreamObserver<NodePublishVolumeResponse> caller) {
    GrpcCalls.answerAfter(
        "NodePublishVolume",
        () -> publish(request),
        caller,
        NodePublishVolumeResponse.getDefaultInstance());
  }

  @Override
  public void nodeUnpublishVolume(
      NodeUnpublishVolumeRequest request, StreamObserver<NodeUnpublishVolumeResponse> caller) {
    GrpcCalls.answerAfter(
        "NodeUnpublishVolume",
        () -> volumes.unpublish(request.getTargetPath()),
        caller,
        NodeUnpublishVolumeResponse.getDefaultInstance());
  }

  private void publish(NodePublishVolumeRequest request) throws IOException {
    String role = request.getVolumeContextOrDefault("role", "");
    String level = request.getVolumeContextOrDefault("sidecarLevel", "1");
    if (!level.matches("[1-9][0-9]{0,8}")) {
      throw new IllegalArgumentException(
          "volume attribute 'sidecarLevel' must be a positive number, got '" + level + "'");
    }
    if (role.isEmpty() && request.containsVolumeContext("source")) {
      throw new IllegalArgumentException(
          "a bucket is served by Memlend's sidecar, and this pod has none. Give it the label memlend.dev/claim, or see its NotInjected Event, and create it again");
    }
    // Our bind mount is read-only, but the container runtime remounts it as the pod's spec says.
    if (role.equals("handoff") && !request.getReadonly()) {
      throw new IllegalArgumentException("a volume with the role handoff needs readOnly: true");
    }
    volumes.publish(request.getTargetPath(), role, SidecarLevel.of(Long.parseLong(level)));
  }
}
