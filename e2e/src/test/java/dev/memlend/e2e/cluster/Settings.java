package dev.memlend.e2e.cluster;

/** Which cluster the tests use. {@code e2e/run} sets these for the local one. */
record Settings(String kubeconfig, String image, String toolboxImage, String volumesFolder) {
  static Settings fromEnvironment() {
    return new Settings(
        require("MEMLEND_E2E_KUBECONFIG"),
        require("MEMLEND_E2E_IMAGE"),
        require("MEMLEND_E2E_TOOLBOX"),
        require("MEMLEND_E2E_VOLUMES"));
  }

  private static String require(String name) {
    String value = System.getenv(name);
    if (value == null || value.isBlank()) {
      throw new IllegalStateException(name + " is not set; run these tests with 'make e2e'");
    }
    return value;
  }
}
