from ui.race.page import race_page

race_page()
