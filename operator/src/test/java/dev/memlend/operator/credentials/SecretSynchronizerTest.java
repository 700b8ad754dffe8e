package dev.memlend.operator.credentials;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.FakeApi;
import java.io.IOException;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SecretSynchronizerTest {
  @RegisterExtension final FakeApi api = new FakeApi();

  private SecretSynchronizer replica(Duration lifetime) throws IOException {
    var secret =
        new SecretSynchronizer(api.client(), "system", "keys", List.of("127.0.0.1"), lifetime);
    secret.synchronize();
    return secret;
  }

  @Test
  void replicasShareOneSecretAndFollowItsRenewal() throws IOException {
    OperatorSecret before = replica(Duration.ofDays(90)).current();
    var follower = replica(Duration.ofDays(200));
    assertThat(follower.current().entries()).isEqualTo(before.entries());
    assertThat(api.count("(POST|PUT) .*/secrets.*")).isEqualTo(1);

    var renewer = replica(Duration.ofDays(30));
    assertThat(renewer.current().expiry()).isBefore(before.expiry());
    assertThat(renewer.current().authorityPem()).isEqualTo(before.authorityPem());
    follower.synchronize();
    assertThat(follower.current().entries()).isEqualTo(renewer.current().entries());
  }

  @Test
  void replicasWithDifferentLifetimesLeaveEachOthersCertificateAlone() throws IOException {
    var old = replica(Duration.ofDays(90));
    var upgraded = replica(Duration.ofHours(2));

    for (int round = 0; round < 3; round++) {
      old.synchronize();
      upgraded.synchronize();
    }

    assertThat(api.count("PUT .*/secrets.*")).isEqualTo(1);
    assertThat(old.current().entries()).isEqualTo(upgraded.current().entries());
  }

  @Test
  void aDeletedSecretIsPutBackAsItWas() throws IOException {
    var secret = replica(Duration.ofDays(90));
    var before = secret.current().entries();
    api.client().secrets().inNamespace("system").withName("keys").delete();
    secret.synchronize();
    assertThat(replica(Duration.ofDays(90)).current().entries()).isEqualTo(before);
  }

  @Test
  void aDamagedSecretIsNamedAndLeftAlone() {
    api.create(
        """
        apiVersion: v1
        kind: Secret
        metadata: {namespace: system, name: keys}
        data: {root.key: c2hvcnQ=}
        """);
    assertThatThrownBy(() -> replica(Duration.ofDays(90)))
        .hasMessageContaining("Secret system/keys: root.key");
    assertThat(api.count("PUT .*")).isZero();
  }

  @Test
  void theAuthorityIsPatchedIntoEachWebhookThatLacksIt() throws IOException {
    var secret = replica(Duration.ofDays(90));
    String bundle =
        Base64.getEncoder().encodeToString(secret.current().authorityPem().getBytes(UTF_8));
    api.create(
        """
        apiVersion: admissionregistration.k8s.io/v1
        kind: MutatingWebhookConfiguration
        metadata: {name: keys}
        webhooks: [{name: current, clientConfig: {caBundle: %s}}, {name: stale, clientConfig: {}}]
        """
            .formatted(bundle));
    var patch = new AtomicReference<String>();
    api.answer(
        "PATCH .*/mutatingwebhookconfigurations/keys",
        200,
        body -> {
          patch.set(body);
          return "{}";
        });
    secret.synchronize();
    assertThat(patch.get())
        .contains("stale", bundle, "resourceVersion")
        .doesNotContain("\"current\"");
  }
}
