# Many sites. They are listed in sites.yml, which Prometheus reads again whenever it changes.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # A job has one token: give these sites the same STOKER_READ_TOKEN. For a site with a token of its
  # own, copy the job under another name that begins with `stoker`.
  - job_name: stoker
    authorization:
      credentials_file: read-token  # beside this file. Never the token that can change things
    # For sites that run with --tls-cert, as all should whose network is not yours alone:
    # scheme: https
    # tls_config: {ca_file: sites-ca.pem}  # and server_name, if the certificates do not name the targets
    file_sd_configs:
      - files: [sites.yml]
