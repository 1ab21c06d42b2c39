"""A neighbour that dispatch.py imports."""


def fuel_burnt(power, capacity):
    """Fuel in MWh of low-load output; a plant burns a quarter more per MWh at full load."""
    return power * (1 + 0.25 * power / capacity)
