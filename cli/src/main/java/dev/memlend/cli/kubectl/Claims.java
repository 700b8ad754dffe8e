package dev.memlend.cli.kubectl;

import dev.memlend.crds.CacheClaim;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.util.stream.Collectors;

/** Reads claims with the user's own rights. */
final class Claims {
  private Claims() {}

  static CacheClaim named(KubernetesClient client, String name) throws IOException {
    var claims = client.resources(CacheClaim.class);
    CacheClaim claim = claims.withName(name).get();
    if (claim != null) {
      return claim;
    }
    String others =
        claims.list().getItems().stream()
            .map(each -> each.getMetadata().getName())
            .limit(10)
            .collect(Collectors.joining(", "));
    throw new IOException(
        "namespace %s has no CacheClaim '%s'%s"
            .formatted(client.getNamespace(), name, others.isEmpty() ? "" : "; it has " + others));
  }
}
