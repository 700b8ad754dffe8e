package dev.memlend.operator.credentials;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The content of the operator's Secret, whole and in date. */
public final class OperatorSecret {
  /** Running pods hold the CA in their spec, so it must outlast them. */
  private static final Duration AUTHORITY_LIFETIME = Duration.ofDays(30 * 365);

  private static final String ROOT_KEY = "root.key";
  private static final int ROOT_KEY_CHARACTERS = 32;

  private final Map<String, String> entries;
  private final Secret root;
  private final SigningKey issuer;
  private final SslContext tls;
  private final Instant expiry;

  private OperatorSecret(Map<String, String> entries, CertifiedKey serving) throws IOException {
    this.entries = Map.copyOf(entries);
    root = Secret.fromMaterial(requireNonNull(entries.get(ROOT_KEY)).strip().getBytes(UTF_8));
    issuer = root.issuerKey();
    tls =
        SslContextBuilder.forServer(serving.key(), serving.certificate())
            .sessionCacheSize(1024)
            .build();
    expiry = serving.expiry();
  }

  /**
   * Keeps what is good in a Secret's entries, and makes what is missing or due.
   *
   * @throws IOException if an entry is damaged: replacing it unasked could cut off running pods
   */
  public static OperatorSecret complete(
      Map<String, String> stored, List<String> hosts, Duration servingLifetime, Instant now)
      throws IOException {
    var entries = new HashMap<>(stored);
    if (entries.computeIfAbsent(ROOT_KEY, _ -> Secret.generate().toBase64()).strip().length()
        < ROOT_KEY_CHARACTERS) {
      throw new IOException(ROOT_KEY + " has fewer than 32 characters; remove it to have one made");
    }
    try {
      CertifiedKey authority = read(entries, "ca");
      if (authority == null || authority.expiry().isBefore(now)) {
        authority = CertifiedKey.newAuthority(now, AUTHORITY_LIFETIME);
        write(entries, "ca", authority);
      }
      CertifiedKey serving = read(entries, "tls");
      if (serving == null
          || !serving.isIssuedBy(authority)
          || !serving.isFor(hosts)
          || isDue(serving, servingLifetime, now)) {
        serving = authority.issue(hosts, now, servingLifetime);
        write(entries, "tls", serving);
      }
      return new OperatorSecret(entries, serving);
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot make a certificate: " + e.getMessage(), e);
    }
  }

  /**
   * With a third of its lifetime left, if it was made under a far longer lifetime, or if a clock
   * that ran ahead dated it in the future. A longer lifetime waits for the next renewal, or during
   * an upgrade the old and the new replicas would each keep replacing the other's certificate.
   */
  private static boolean isDue(CertifiedKey serving, Duration lifetime, Instant now) {
    Duration shorter = Collections.min(List.of(lifetime, serving.lifetime()));
    return serving.expiry().isBefore(now.plus(shorter.dividedBy(3)))
        || serving.start().isAfter(now)
        || serving.expiry().isAfter(now.plus(lifetime.multipliedBy(2)));
  }

  private static @Nullable CertifiedKey read(Map<String, String> entries, String name)
      throws IOException {
    String certificate = entries.get(name + ".crt");
    String key = entries.get(name + ".key");
    try {
      return certificate == null || key == null ? null : CertifiedKey.fromPem(certificate, key);
    } catch (GeneralSecurityException | IllegalArgumentException _) {
      throw new IOException(
          "%s.crt and %s.key are not a PEM certificate and a PKCS #8 EC key; remove them to have them made"
              .formatted(name, name));
    }
  }

  private static void write(Map<String, String> entries, String name, CertifiedKey identity)
      throws GeneralSecurityException {
    entries.put(name + ".crt", identity.certificatePem());
    entries.put(name + ".key", identity.keyPem());
  }

  Map<String, String> entries() {
    return entries;
  }

  public Secret root() {
    return root;
  }

  public SigningKey issuer() {
    return issuer;
  }

  public String authorityPem() {
    return requireNonNull(entries.get("ca.crt"));
  }

  public SslContext tls() {
    return tls;
  }

  /** When the serving certificate ends. */
  public Instant expiry() {
    return expiry;
  }
}
