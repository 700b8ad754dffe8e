package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.URISyntaxException;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Where a bucket is, and which part of it is a volume.
 *
 * @param prefix empty, or else it ends with a slash
 * @param endpoint null for Amazon S3, or for the one that the environment names
 * @param region null if it is to be found out
 * @param anonymous whether requests go unsigned even where there are credentials
 */
public record BucketAddress(
    String bucket,
    String prefix,
    @Nullable URI endpoint,
    @Nullable String region,
    boolean anonymous) {
  public static final String SCHEME = "s3://";

  /** The names of an inline volume's attributes, besides {@code secretName}. */
  public static final List<String> ATTRIBUTES =
      List.of("source", "endpoint", "region", "anonymous");

  private static final Pattern BUCKET =
      Pattern.compile("[A-Za-z0-9][A-Za-z0-9._-]{1,253}[A-Za-z0-9]");
  private static final Pattern REGION = Pattern.compile("[A-Za-z0-9][A-Za-z0-9_-]{0,62}");

  /** The prefix is taken as it is written, as the AWS tools do: a {@code %} is no escape. */
  public static BucketAddress parse(
      String source, @Nullable String endpoint, @Nullable String region, boolean anonymous) {
    if (!source.startsWith(SCHEME)) {
      throw new IllegalArgumentException("'" + source + "' is not of the form s3://BUCKET/PREFIX");
    }
    String[] parts = source.substring(SCHEME.length()).split("/", 2);
    if (!BUCKET.matcher(parts[0]).matches()) {
      throw new IllegalArgumentException("'" + parts[0] + "' is not the name of a bucket");
    }
    String prefix =
        parts.length == 1 || parts[1].isEmpty() ? "" : parts[1].replaceFirst("/?\\z", "/");
    if (Pattern.compile("(^|/)\\.{0,2}/").matcher(prefix).find()) {
      throw new IllegalArgumentException(
          "the prefix '" + prefix + "' has a part that is empty, '.' or '..'");
    }
    return new BucketAddress(
        parts[0],
        prefix,
        endpoint == null || endpoint.isEmpty() ? null : parseEndpoint(endpoint),
        region == null || region.isEmpty() ? null : checkRegion(region),
        anonymous);
  }

  public static BucketAddress ofAttributes(Map<String, String> attributes) {
    String anonymous = attributes.getOrDefault("anonymous", "false");
    if (!anonymous.matches("true|false")) {
      throw new IllegalArgumentException("anonymous is '" + anonymous + "', not true or false");
    }
    return parse(
        attributes.getOrDefault("source", ""),
        attributes.get("endpoint"),
        attributes.get("region"),
        anonymous.equals("true"));
  }

  /** One word for a sidecar's command line, in which kubelet finds no {@code $(NAME)} to expand. */
  public static String encode(Map<String, String> attributes) {
    return ATTRIBUTES.stream()
        .filter(attributes::containsKey)
        .map(name -> name + "=" + URLEncoder.encode(attributes.get(name), UTF_8))
        .collect(Collectors.joining("&"));
  }

  public static BucketAddress decode(String word) {
    var attributes = new HashMap<String, String>();
    for (String pair : word.split("&", -1)) {
      String[] parts = pair.split("=", 2);
      attributes.put(parts[0], URLDecoder.decode(parts[parts.length - 1], UTF_8));
    }
    return ofAttributes(attributes);
  }

  public static String checkRegion(String text) {
    if (!REGION.matcher(text).matches()) {
      throw new IllegalArgumentException("'" + text + "' is not the name of a region");
    }
    return text;
  }

  /** Gives one spelling for each endpoint, since it is part of every page's key. */
  public static URI parseEndpoint(String text) {
    // The text is not quoted, as it may have a password in it.
    var problem =
        new IllegalArgumentException("the endpoint must be of the form https://HOST[:PORT]");
    try {
      var url = new URI(text);
      String scheme = String.valueOf(url.getScheme()).toLowerCase(Locale.ROOT);
      if (!scheme.matches("https?")
          || url.getHost() == null
          || url.getUserInfo() != null
          || !url.getPath().matches("/?")
          || url.getQuery() != null
          || url.getFragment() != null) {
        throw problem;
      }
      int port = url.getPort() == (scheme.equals("https") ? 443 : 80) ? -1 : url.getPort();
      return new URI(scheme, null, url.getHost().toLowerCase(Locale.ROOT), port, null, null, null);
    } catch (URISyntaxException _) {
      throw problem;
    }
  }

  public String source() {
    return SCHEME + bucket + "/" + prefix;
  }
}
