"""From a line to its S-parameters. SI units throughout; time goes as exp(+jwt)."""
