package dev.memlend.cli.kubectl;

import io.fabric8.kubernetes.api.model.NamedCluster;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.internal.KubeConfigUtils;
import java.io.File;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Has the client library choose a proxy as kubectl does. */
final class Proxies {
  private Proxies() {}

  static void adjust(Config config) {
    var named = proxyOfCluster(config);
    var exempt =
        Stream.ofNullable(config.getNoProxy()).flatMap(Stream::of).map(String::strip).toList();
    if (named.isPresent() || exempt.contains("*")) {
      // The library goes by the proxy's own scheme, where it should go by the server's.
      config.setHttpProxy(named.orElse(null));
      config.setHttpsProxy(named.orElse(null));
      config.setNoProxy(new String[0]);
    } else {
      config.setNoProxy(understood(exempt));
    }
  }

  /** The library throws on any other entry, and takes an empty one to match every host. */
  private static String[] understood(List<String> entries) {
    return entries.stream()
        .map(entry -> entry.replaceFirst("^\\*\\.", "."))
        .filter(entry -> entry.matches("[\\p{Alnum}./:-]+"))
        .toArray(String[]::new);
  }

  /** Of several files, the first that has the cluster counts. */
  private static Optional<String> proxyOfCluster(Config config) {
    var context = config.getCurrentContext();
    if (context == null) {
      return Optional.empty();
    }
    return Config.getKubeconfigFilenames().stream()
        .map(File::new)
        .filter(file -> file.isFile() && file.length() > 0)
        .flatMap(file -> Stream.ofNullable(KubeConfigUtils.parseConfig(file)))
        .flatMap(file -> Stream.ofNullable(file.getClusters()).flatMap(List::stream))
        .filter(cluster -> context.getContext().getCluster().equals(cluster.getName()))
        .findFirst()
        .map(NamedCluster::getCluster)
        .map(cluster -> cluster.getProxyUrl())
        .filter(url -> !url.isEmpty());
  }
}
