package dev.memlend.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.SigningKey;
import io.fabric8.kubernetes.api.model.Container;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Calls the placement service from a pod's network, trusting what its sidecar trusts. */
final class PlacementCall {
  private final LocalProcess sidecar;
  private final String url;
  private final Path authority;

  PlacementCall(RunningPod pod, Path scratch) throws IOException {
    sidecar = pod.sidecarProcess();
    Container container = pod.get().getSpec().getInitContainers().getFirst();
    url =
        container.getArgs().get(container.getArgs().indexOf("--placement") + 1)
            + PlacementRequest.PATH;
    String pem =
        container.getEnv().stream()
            .filter(entry -> entry.getName().equals("MEMLEND_CA"))
            .findFirst()
            .orElseThrow()
            .getValue();
    authority = Files.writeString(scratch.resolve("ca.crt"), pem);
  }

  String ownToken() throws IOException {
    return sidecar.read("/memlend/token/token");
  }

  /** The reply, from its status line on. */
  String with(String token) {
    String body =
        new String(
            new PlacementRequest(SigningKey.generate().verifyingKey(), null).toJson(), UTF_8);
    return sidecar.curl(
        "--cacert", authority.toString(), "--oauth2-bearer", token, "--data", body, url);
  }

  Placement own() throws IOException {
    return Placement.fromJson(with(ownToken()).replaceFirst("(?s).*?\r\n\r\n", "").getBytes(UTF_8));
  }
}
