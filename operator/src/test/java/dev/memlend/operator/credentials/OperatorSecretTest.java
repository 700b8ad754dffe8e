package dev.memlend.operator.credentials;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OperatorSecretTest {
  private static final List<String> HOSTS = List.of("127.0.0.1", "operator.example");

  private final Instant now = Instant.now();
  private Duration lifetime = Duration.ofDays(90);
  private Map<String, String> stored;

  @BeforeEach
  void makeCredentials() throws IOException {
    stored = new HashMap<>(OperatorSecret.complete(Map.of(), HOSTS, lifetime, now).entries());
  }

  private List<String> changed(List<String> hosts, int daysLater) throws IOException {
    var after =
        OperatorSecret.complete(stored, hosts, lifetime, now.plus(Duration.ofDays(daysLater)))
            .entries();
    return after.keySet().stream()
        .filter(key -> !after.get(key).equals(stored.get(key)))
        .sorted()
        .toList();
  }

  @Test
  void onlyTheServingCertificateIsRenewedAndOnlyWhenDue() throws IOException {
    assertThat(changed(HOSTS, 59)).isEmpty();
    assertThat(changed(HOSTS, 61)).containsExactly("tls.crt", "tls.key");
    assertThat(changed(List.of("::1", "operator.example"), 0))
        .containsExactly("tls.crt", "tls.key");
  }

  @Test
  void aNewAuthorityBringsANewServingCertificate() throws IOException {
    stored.remove("ca.key");
    assertThat(changed(HOSTS, 0)).containsExactly("ca.crt", "ca.key", "tls.crt", "tls.key");
  }

  @ParameterizedTest
  @ValueSource(strings = {"root.key", "ca.crt", "ca.key", "tls.key"})
  void aDamagedEntryIsNamedButNotQuoted(String entry) {
    stored.put(entry, "hunter2");
    assertThatThrownBy(() -> changed(HOSTS, 0))
        .isInstanceOf(IOException.class)
        .hasMessageContaining(entry)
        .hasMessageNotContaining("hunter2");
  }

  @Test
  void aLongerLifetimeTakesEffectAtTheNextRenewal() throws IOException {
    lifetime = Duration.ofDays(3000);

    assertThat(changed(HOSTS, 59)).isEmpty();
    assertThat(changed(HOSTS, 61)).containsExactly("tls.crt", "tls.key");
  }

  @Test
  void aCertificateFromAClockThatRanAheadIsReplaced() throws IOException {
    stored =
        OperatorSecret.complete(stored, HOSTS, lifetime, now.plus(Duration.ofDays(61))).entries();

    assertThat(changed(HOSTS, 0)).containsExactly("tls.crt", "tls.key");
  }

  @Test
  void aShorterLifetimeTakesEffectAtOnce() throws IOException {
    lifetime = Duration.ofMinutes(2);
    assertThat(changed(HOSTS, 0)).containsExactly("tls.crt", "tls.key");
  }
}
