package dev.memlend.client.internal.bucket;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import software.amazon.awssdk.http.SdkHttpClient;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.http.apache5.ProxyConfiguration;

/** Makes the HTTP client, with the environment's proxy and certificate authorities. */
final class HttpSettings {
  /** More than a mount reads at once, but for small files. Further requests wait for one. */
  private static final int MAX_CONNECTIONS = 128;

  /** S3 closes a connection that has been idle for about 20 s. */
  private static final Duration LONGEST_IDLE = Duration.ofSeconds(15);

  private HttpSettings() {}

  static SdkHttpClient clientFor(URI target, BucketEnvironment environment, Duration stall)
      throws IOException {
    var client =
        Apache5HttpClient.builder()
            .maxConnections(MAX_CONNECTIONS)
            .connectionTimeout(stall)
            .socketTimeout(stall)
            .connectionAcquisitionTimeout(stall.multipliedBy(6))
            .connectionMaxIdleTime(LONGEST_IDLE)
            .useIdleConnectionReaper(false)
            .proxyConfiguration(proxyFor(target, environment));
    var authorities =
        environment.secretFile("ca.crt").or(() -> environment.get("AWS_CA_BUNDLE").map(Path::of));
    if (authorities.isPresent()) {
      var trust = trustIn(authorities.get());
      client.tlsTrustManagersProvider(() -> trust);
    }
    return client.build();
  }

  /** The SDK would read {@code NO_PROXY} by Java's rules, which are not those of other tools. */
  static ProxyConfiguration proxyFor(URI target, BucketEnvironment environment) throws IOException {
    var proxy =
        ProxyConfiguration.builder()
            .useSystemPropertyValues(false)
            .useEnvironmentVariableValues(false);
    String name = target.getScheme() + "_proxy";
    var text = environment.get(name, name.toUpperCase(Locale.ROOT));
    if (text.isEmpty() || isExempt(target, environment.get("no_proxy", "NO_PROXY").orElse(""))) {
      return proxy.build();
    }
    try {
      var url = new URI(text.get().contains("://") ? text.get() : "http://" + text.get());
      if (url.getUserInfo() != null) {
        String[] login =
            (url.getUserInfo() + (url.getUserInfo().contains(":") ? "" : ":")).split(":", 2);
        proxy.username(login[0]).password(login[1]).preemptiveBasicAuthenticationEnabled(true);
      }
      var address = new URI(url.getScheme(), null, url.getHost(), url.getPort(), null, null, null);
      return proxy.endpoint(address).build();
    } catch (URISyntaxException _) {
      // Not quoted, as it may have a password in it.
      throw new IOException(name.toUpperCase(Locale.ROOT) + " is not of the form http://HOST:PORT");
    }
  }

  private static boolean isExempt(URI target, String list) {
    var names = List.of("." + target.getHost(), "." + target.getHost() + ":" + target.getPort());
    return Stream.of(list.toLowerCase(Locale.ROOT).split("[,\\s]+", -1))
        .filter(entry -> !entry.isEmpty())
        .anyMatch(
            entry ->
                entry.equals("*")
                    || names.stream()
                        .anyMatch(name -> name.endsWith("." + entry.replaceFirst("^\\*?\\.", ""))));
  }

  /** As in the AWS tools, these take the place of the system's. */
  private static TrustManager[] trustIn(Path file) throws IOException {
    try (var in = Files.newInputStream(file)) {
      var store = KeyStore.getInstance(KeyStore.getDefaultType());
      store.load(null, null);
      for (var certificate : CertificateFactory.getInstance("X.509").generateCertificates(in)) {
        store.setCertificateEntry("authority " + store.size(), certificate);
      }
      if (store.size() == 0) {
        throw new CertificateException("it is empty");
      }
      var factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
      factory.init(store);
      return factory.getTrustManagers();
    } catch (GeneralSecurityException e) {
      throw new IOException(file + " is not a file of PEM certificates: " + e.getMessage(), e);
    } catch (NoSuchFileException e) {
      throw new IOException("the file of certificates " + file + " does not exist", e);
    }
  }
}
