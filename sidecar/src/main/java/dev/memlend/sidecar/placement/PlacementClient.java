package dev.memlend.sidecar.placement;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.Optional;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * Calls the placement service. It uses {@link HttpsURLConnection}, which starts sooner than the
 * newer client and keeps no threads.
 */
public final class PlacementClient {
  private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(2);
  private static final Duration READ_TIMEOUT = PlacementRequest.LONGEST_WAIT.plusSeconds(10);
  private static final int MAX_DOCUMENT_BYTES = 2 << 20;
  private static final int MAX_REASON_BYTES = 300;

  private final URI service;
  private final Path tokenFile;
  private final String caPem;
  private @Nullable SSLSocketFactory sockets;

  public PlacementClient(URI service, String caPem, Path tokenFile) {
    if (!"https".equals(service.getScheme())) {
      throw new IllegalArgumentException(
          "the placement service must be an https URL, got " + service);
    }
    this.service = service.resolve(PlacementRequest.PATH);
    this.caPem = caPem;
    this.tokenFile = tokenFile;
  }

  /** Empty if the known revision is still current. For one thread. */
  Optional<Placement> fetch(PlacementRequest request) throws IOException {
    var call = (HttpsURLConnection) service.toURL().openConnection(Proxy.NO_PROXY);
    call.setSSLSocketFactory(sockets());
    call.setConnectTimeout((int) CONNECT_TIMEOUT.toMillis());
    call.setReadTimeout((int) READ_TIMEOUT.toMillis());
    call.setInstanceFollowRedirects(false);
    // Read each time, since kubelet replaces the token before it expires.
    call.setRequestProperty("Authorization", "Bearer " + Files.readString(tokenFile).strip());
    call.setRequestProperty("Content-Type", "application/json");
    call.setDoOutput(true);
    try (var body = call.getOutputStream()) {
      body.write(request.toJson());
    }
    int status = call.getResponseCode();
    try (var body =
        status < HttpsURLConnection.HTTP_BAD_REQUEST
            ? call.getInputStream()
            : call.getErrorStream()) {
      return switch (status) {
        case HttpsURLConnection.HTTP_OK ->
            Optional.of(Placement.fromJson(requireNonNull(body).readNBytes(MAX_DOCUMENT_BYTES)));
        case HttpsURLConnection.HTTP_NO_CONTENT -> Optional.empty();
        default ->
            throw new IOException(
                "HTTP "
                    + status
                    + (body == null
                        ? ""
                        : ": " + new String(body.readNBytes(MAX_REASON_BYTES), UTF_8).strip()));
      };
    }
  }

  /** Made on first use, so that a bad certificate costs the pod its cache and not its volume. */
  private SSLSocketFactory sockets() throws IOException {
    if (sockets != null) {
      return sockets;
    }
    try {
      var trusted = KeyStore.getInstance(KeyStore.getDefaultType());
      trusted.load(null, null);
      for (var authority :
          CertificateFactory.getInstance("X.509")
              .generateCertificates(new ByteArrayInputStream(caPem.getBytes(UTF_8)))) {
        trusted.setCertificateEntry("ca" + trusted.size(), authority);
      }
      var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
      trust.init(trusted);
      var context = SSLContext.getInstance("TLS");
      context.init(null, trust.getTrustManagers(), null);
      sockets = context.getSocketFactory();
      return sockets;
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot use the operator's CA certificate: " + e.getMessage(), e);
    }
  }
}
